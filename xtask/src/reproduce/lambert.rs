//! In progress.

use anyhow::Result;

use super::Report;

pub(super) fn report() -> Result<Report> {
    Ok(Report::new("lambert", ""))
}
