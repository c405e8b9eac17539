//! The names of nodes and values in the syntax that the parser reads.

use crate::Number;

/// `n`, `n+2`, `n-1/2` and the like.
pub(crate) fn node_name(node: &Number) -> String {
    match node.to_string() {
        _ if node.is_zero() => "n".into(),
        text if text.starts_with('-') => format!("n{text}"),
        text => format!("n+{text}"),
    }
}

/// The power of `h` that goes with a derivative, ready to precede it.
pub(crate) fn step_factor(derivative: usize) -> String {
    match derivative {
        0 => String::new(),
        1 => "h*".into(),
        _ => format!("h^{derivative}*"),
    }
}

/// `y[n]`, `f[n+1]`, `g[n]`, `y'''[n]` and the like.
pub(crate) fn value_name(derivative: usize, node: &Number) -> String {
    let node = node_name(node);
    match derivative {
        1 => format!("f[{node}]"),
        2 => format!("g[{node}]"),
        _ => format!("y{}[{node}]", "'".repeat(derivative)),
    }
}
