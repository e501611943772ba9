//! How a long job tells its caller how far it has got.

/// Called as a stage begins, with its number of steps and what they are, such as "hours".
pub(crate) type StartStage<'a> = &'a dyn Fn(usize, &'static str) -> Advance;

/// Called with the number of steps that have just been done, and dropped when the stage ends.
pub(crate) type Advance = Box<dyn Fn(usize)>;
