//! The signals of a pack of scenarios over a few steps: what a system gives, and a monitor watches.

/// The channels of a system over some consecutive steps, in normalised units.
pub(crate) struct Block<'a, P> {
    /// For every step.
    pub(crate) inputs: Rows<'a, P>,
    /// From the first step that was asked for.
    pub(crate) outputs: Rows<'a, P>,
    /// The outputs of a reference, in the order and the units of the system's, from the first step
    /// at which the two can be compared.
    pub(crate) reference: Option<Rows<'a, P>>,
}

/// Some channels, with a row of packs for each step.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a, P> {
    /// The step of the first row.
    pub(crate) first: u32,
    /// The number of channels.
    pub(crate) width: usize,
    pub(crate) packs: &'a [P],
}

impl<'a, P> Rows<'a, P> {
    /// Those of the rows that are of `step` or later.
    #[inline(always)]
    pub(crate) fn since(self, step: u32) -> Self {
        let skipped = step.saturating_sub(self.first) as usize * self.width;
        let packs = self.packs.get(skipped..).unwrap_or_default();
        Self { first: self.first.max(step), packs, ..self }
    }

    /// Each row, with its step.
    #[inline(always)]
    pub(crate) fn iter(self) -> impl Iterator<Item = (u32, &'a [P])> {
        (self.first..).zip(self.packs.chunks(self.width))
    }
}
