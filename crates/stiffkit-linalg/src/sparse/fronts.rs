//! The plan of a multifrontal LU: runs of columns with one pattern are eliminated together in a
//! dense front, which hands an update to its parent (Duff and Reid, ACM TOMS 9, 1983).

use std::ops::Range;

use super::ordering::{NONE, elimination_tree};
use super::reordered::{Lists, Source};
use crate::Pattern;

/// A column joins the front before it if that then stores at most so many zeros, or this share.
const FEW_ZEROS: usize = 6;
const ZERO_SHARE: f64 = 0.04;

#[derive(Debug, Clone, Default)]
pub(super) struct Front {
    pub(super) columns: Range<usize>,
    /// The rows below those columns.
    pub(super) below: usize,
    /// Where its panels of `L` and `Uᵀ` start among all values.
    pub(super) offset: usize,
    /// Its update lies at `update` in stack `side` of branch `branch`. Parents and children take
    /// opposite sides, so that no update has to be moved.
    pub(super) side: usize,
    pub(super) branch: usize,
    pub(super) update: usize,
}

impl Front {
    #[inline(always)]
    pub(super) fn height(&self) -> usize {
        self.columns.len() + self.below
    }

    /// The values in one of its two panels.
    #[inline(always)]
    pub(super) fn panel(&self) -> usize {
        self.height() * self.columns.len()
    }

    fn work(&self) -> f64 {
        (self.height() * self.height()) as f64 * (self.columns.len() + 8) as f64
    }
}

#[derive(Debug)]
pub(crate) struct Fronts {
    pub(super) fronts: Vec<Front>,
    pub(super) front_of: Vec<usize>,
    pub(super) children: Lists<usize>,
    /// The rows below each front's columns, and their places in its parent.
    pub(super) rows: Lists<u32>,
    pub(super) in_parent: Lists<u32>,
    /// The entries of the matrix in each front's panels.
    pub(super) entries: Lists<Source>,
    /// The fronts from the first to the second of these, and from there to the third, are two
    /// branches that do not depend on any others.
    pub(super) fork: [usize; 3],
    /// The length of each stack, by side and branch.
    pub(super) stacks: [[usize; 2]; 2],
    pub(super) value_count: usize,
}

impl Fronts {
    pub(super) fn new(n: usize, columns: &Lists<Source>) -> Self {
        let entries = || {
            let column = |j| columns.get(j).iter().map(move |&(i, at)| (i as usize, j, at));
            (0..n).flat_map(column)
        };
        let pairs = entries().filter(|(i, j, _)| i != j).map(|(i, j, _)| (i.min(j), i.max(j)));
        let upper = Pattern::compress(n, pairs.collect());
        let tree = elimination_tree(&upper);
        let mut fronts = group(&tree, &column_counts(&upper, &tree));
        let (mut front_of, mut value_count) = (vec![0; n], 0);
        for (f, front) in fronts.iter_mut().enumerate() {
            front_of[front.columns.clone()].fill(f);
            front.offset = value_count;
            value_count += 2 * front.panel();
        }
        let parent = |front: &Front| *front_of.get(tree[front.columns.end - 1]).unwrap_or(&NONE);
        let parents: Vec<_> = fronts.iter().map(parent).collect();
        let families = parents.iter().enumerate().filter(|(_, parent)| **parent != NONE);
        let children = grouped(fronts.len(), families.map(|(f, &parent)| (parent, f)).collect());

        let later = upper.entries().map(|(i, j)| (front_of[i], j as u32));
        let (later, mut rows) = (grouped(fronts.len(), later.collect()), Lists::default());
        for (f, front) in fronts.iter().enumerate() {
            let inherited = children.get(f).iter().flat_map(|&child| rows.get(child));
            let below = inherited.chain(later.get(f)).filter(|&&i| i as usize >= front.columns.end);
            let mut below: Vec<u32> = below.copied().collect();
            below.sort_unstable();
            below.dedup();
            rows.items.extend(below);
            rows.close();
        }
        let place = |f: usize, i: usize| match &fronts[f].columns {
            columns if i < columns.end => i - columns.start,
            columns => columns.len() + rows.get(f).partition_point(|&row| (row as usize) < i),
        };
        let mut in_parent = Lists::default();
        for (f, &parent) in parents.iter().enumerate() {
            in_parent.items.extend(rows.get(f).iter().map(|&i| place(parent, i as usize) as u32));
            in_parent.close();
        }
        let locate = |(i, j, position): (usize, usize, u32)| {
            let f = front_of[i.min(j)];
            let at = place(f, i.min(j)) * fronts[f].height() + place(f, i.max(j));
            (f, ((at + if i < j { fronts[f].panel() } else { 0 }) as u32, position))
        };
        let entries = grouped(fronts.len(), entries().map(locate).collect());
        let fork = fork(&fronts, &parents, &children);
        let stacks = stack_updates(&mut fronts, &parents, &children, fork);
        Self { fronts, front_of, children, rows, in_parent, entries, fork, stacks, value_count }
    }
}

fn grouped<T>(count: usize, mut items: Vec<(usize, T)>) -> Lists<T> {
    items.sort_by_key(|item| item.0);
    let (mut lists, mut items) = (Lists::default(), items.into_iter().peekable());
    for list in 0..count {
        while let Some((_, item)) = items.next_if(|item| item.0 == list) {
            lists.items.push(item);
        }
        lists.close();
    }
    lists
}

/// The entries of each column of `L` below the diagonal. A row has them on the paths of the tree
/// from its entries in the matrix.
fn column_counts(upper: &Pattern, tree: &[usize]) -> Vec<usize> {
    let (mut counts, mut seen) = (vec![0; tree.len()], vec![NONE; tree.len()]);
    for (mut j, row) in upper.entries() {
        while j < row && std::mem::replace(&mut seen[j], row) != row {
            counts[j] += 1;
            j = tree[j];
        }
    }
    counts
}

fn group(tree: &[usize], counts: &[usize]) -> Vec<Front> {
    let (mut fronts, mut zeros) = (Vec::<Front>::new(), 0);
    for (j, &below) in counts.iter().enumerate() {
        if let Some(front) = fronts.last_mut().filter(|_| tree[j - 1] == j) {
            zeros += front.columns.len() * (below + 1 - front.below);
            if zeros <= FEW_ZEROS || zeros as f64 <= ZERO_SHARE * front.panel() as f64 {
                (front.columns.end, front.below) = (j + 1, below);
                continue;
            }
        }
        fronts.push(Front { columns: j..j + 1, below, ..Front::default() });
        zeros = 0;
    }
    fronts
}

/// The two runs of sibling subtrees whose lesser has the most work.
fn fork(fronts: &[Front], parents: &[usize], children: &Lists<usize>) -> [usize; 3] {
    let (mut before, mut first) = (vec![0.0], Vec::new());
    for (f, front) in fronts.iter().enumerate() {
        before.push(before[f] + front.work());
        first.push(children.get(f).first().map_or(f, |&child| first[child]));
    }
    let around = |f: usize| match parents[f] {
        NONE => [0, f + 1, fronts.len()],
        parent => [first[parent], f + 1, parent],
    };
    let lesser = |&[a, b, c]: &[usize; 3]| f64::min(before[b] - before[a], before[c] - before[b]);
    (0..fronts.len()).map(around).max_by(|a, b| lesser(a).total_cmp(&lesser(b))).unwrap_or_default()
}

/// Gives each update its place, and returns the lengths of the stacks.
fn stack_updates(
    fronts: &mut [Front],
    parents: &[usize],
    children: &Lists<usize>,
    fork: [usize; 3],
) -> [[usize; 2]; 2] {
    for f in (0..fronts.len()).rev() {
        fronts[f].side = fronts.get(parents[f]).map_or(0, |parent| 1 - parent.side);
        fronts[f].branch = usize::from((fork[1]..fork[2]).contains(&f));
    }
    let (mut tops, mut lengths) = ([[0; 2]; 2], [[0; 2]; 2]);
    for f in 0..fronts.len() {
        let Front { side, branch, below, .. } = fronts[f];
        fronts[f].update = tops[side][branch];
        tops[side][branch] += below * below;
        lengths[side][branch] = tops[side][branch].max(lengths[side][branch]);
        for child in children.get(f).iter().map(|&child| &fronts[child]) {
            tops[child.side][child.branch] -= child.below * child.below;
        }
    }
    lengths
}
