//! How a long job or study says how far it has got, without knowing how that is shown.

/// One stage of the work, which is over when this is dropped.
pub(crate) trait Progress: Sync {
    /// `things` is the plural name of what is counted.
    fn start(total: usize, things: &'static str) -> Self;

    fn advance(&self, steps: usize);
}
