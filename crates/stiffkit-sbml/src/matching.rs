//! Gives each algebraic rule an unknown of its own.

/// For each equation, one of its `candidates` among so many `unknowns`, all different. Earlier
/// candidates are preferred. The error is the first equation that is one too many.
pub(crate) fn assign(candidates: &[Vec<usize>], unknowns: usize) -> Result<Vec<usize>, usize> {
    let mut chosen = vec![None; candidates.len()];
    let mut owner: Vec<Option<usize>> = vec![None; unknowns];
    // For each unknown, the last search that reached it, and from which equation.
    let mut reached = vec![(usize::MAX, 0); unknowns];
    for search in 0..candidates.len() {
        // Breadth first, to a free unknown along equations that could give up theirs.
        let (mut waiting, mut next, mut free) = (vec![search], 0, None);
        while free.is_none() {
            let equation = *waiting.get(next).ok_or(search)?;
            next += 1;
            for &unknown in &candidates[equation] {
                if reached[unknown].0 != search {
                    reached[unknown] = (search, equation);
                    waiting.extend(owner[unknown]);
                    free = free.or(owner[unknown].is_none().then_some(unknown));
                }
            }
        }
        while let Some(unknown) = free {
            let equation = reached[unknown].1;
            owner[unknown] = Some(equation);
            free = chosen[equation].replace(unknown);
        }
    }
    Ok(chosen.into_iter().flatten().collect())
}

#[cfg(test)]
mod tests {
    use super::assign;

    #[test]
    fn an_equation_gives_up_its_unknown_for_one_that_has_no_other() {
        assert_eq!(assign(&[vec![0, 1], vec![1, 2], vec![0]], 3), Ok(vec![1, 2, 0]));
        assert_eq!(assign(&[vec![0, 1], vec![1], vec![0]], 3), Err(2));
    }
}
