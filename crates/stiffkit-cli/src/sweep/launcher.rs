//! Whether this process is one of several that an MPI launcher has started.

/// Where launchers say how many ranks there are: Open MPI; MPICH, Intel MPI and Flux; MVAPICH;
/// Slurm; and PALS, for one node.
const COUNTS: [&str; 5] = [
    "OMPI_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
    "PALS_LOCAL_SIZE",
];
/// Where they say which rank this is. PMIx and PALS give no total.
const RANKS: [&str; 5] =
    ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "PMIX_RANK", "PALS_RANKID"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Company {
    Alone,
    /// This is the first rank, and only MPI can tell whether there are others.
    Unknown,
    Several,
}

pub(super) fn company() -> Company {
    let largest = |names: &[&str]| {
        names.iter().filter_map(|name| std::env::var(name).ok()?.trim().parse::<u32>().ok()).max()
    };
    match (largest(&COUNTS), largest(&RANKS)) {
        (Some(2..), _) | (_, Some(1..)) => Company::Several,
        // A count of one on this node says nothing of the other nodes.
        (_, Some(0)) if largest(&COUNTS[..4]).is_none() => Company::Unknown,
        _ => Company::Alone,
    }
}
