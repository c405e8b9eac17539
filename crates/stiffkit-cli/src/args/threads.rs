//! The option that `sweep` and `fit` share.

use clap::Args;

#[derive(Args)]
pub(crate) struct ThreadArgs {
    /// Threads in each process [default: RAYON_NUM_THREADS, or one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub(crate) threads: Option<u16>,
}
