//! Learning how many floods reach the log only in the hour after their rain.

use super::{blend::Blends, evidence::Evidence};

/// The shares that are tried, in turn. On a real log, longer delays added nothing.
const SHARES: [f64; 3] = [0.25, 0.5, 0.75];
/// Each must beat the one before by this, in log-likelihood on held-out time.
const LEAST_GAIN: f64 = 1.0;

/// Gives the share, with its curves. `prompt` were fitted with no delay, and `evidence` is left with the one chosen.
pub(super) fn learn(evidence: &mut Evidence, prompt: Blends) -> (f64, Blends) {
    let mut score = prompt.held_out_score(evidence);
    let mut best = (0.0, prompt);
    for share in SHARES {
        evidence.assume_delay(share);
        let scored = Blends::fit(evidence).map(|blends| (blends.held_out_score(evidence), blends));
        let Some((better, blends)) = scored.filter(|(next, _)| *next >= score + LEAST_GAIN) else { break };
        score = better;
        best = (share, blends);
    }
    evidence.assume_delay(best.0);
    best
}
