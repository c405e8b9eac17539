//! The threads that a sweep or a fit runs on.

use stiffkit::rayon::ThreadPoolBuilder;

use crate::args::ThreadArgs;
use crate::fault::Message;

pub(crate) fn start_threads(args: &ThreadArgs) -> Result<(), Message> {
    let pool = ThreadPoolBuilder::new().num_threads(args.threads.map_or(0, usize::from));
    pool.build_global().map_err(|error| Message::new(format!("cannot start the threads: {error}")))
}
