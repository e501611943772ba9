//! The files that go with a road layer.

use std::collections::BTreeMap;

use crate::sources::files::Source;

/// The files that differ from a layer's only in their extension, by that extension in lower case.
pub(super) type Sidecars = BTreeMap<&'static str, Source>;
