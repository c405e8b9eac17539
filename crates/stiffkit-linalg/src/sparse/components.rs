//! The diagonal blocks of the block triangular form (Tarjan, SIAM J. Comput. 1, 1972).

use crate::Pattern;

const UNSEEN: usize = usize::MAX;

/// The block of each unknown, numbered so that no entry lies below the diagonal blocks.
pub(super) fn blocks(pattern: &Pattern) -> Vec<usize> {
    let n = pattern.size();
    let (mut block, mut visit, mut lowest) = (vec![UNSEEN; n], vec![UNSEEN; n], vec![0; n]);
    let (mut visits, mut count) = (0, 0);
    // The search keeps its own stack, since a path can be as long as the matrix.
    let (mut path, mut open) = (Vec::new(), Vec::new());
    for root in 0..n {
        if visit[root] == UNSEEN {
            path.push((root, 0));
        }
        while let Some((j, next)) = path.pop() {
            if next == 0 {
                (visit[j], lowest[j]) = (visits, visits);
                visits += 1;
                open.push(j);
            }
            if let Some(&i) = pattern.column(j).get(next) {
                path.push((j, next + 1));
                if visit[i] == UNSEEN {
                    path.push((i, 0));
                } else if block[i] == UNSEEN {
                    lowest[j] = lowest[j].min(visit[i]);
                }
            } else if lowest[j] == visit[j] {
                while let Some(member) = open.pop_if(|member| visit[*member] >= visit[j]) {
                    block[member] = count;
                }
                count += 1;
            } else if let Some(&(above, _)) = path.last() {
                lowest[above] = lowest[above].min(lowest[j]);
            }
        }
    }
    block
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cycles_form_blocks_and_the_rest_lies_above_them() {
        // 0 → 1 ⇄ 2 → 3 → 4 → 5 → 3, where an entry (i, j) means j → i.
        let entries = [(1, 0), (2, 1), (1, 2), (3, 2), (4, 3), (5, 4), (3, 5)];
        assert_eq!(blocks(&Pattern::new(6, entries).unwrap()), [2, 1, 1, 0, 0, 0]);
    }

    #[test]
    fn a_long_chain_needs_no_deep_recursion() {
        assert_eq!(blocks(&Pattern::banded(200_000, 1, 0))[0], 199_999);
    }
}
