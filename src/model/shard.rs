//! Metadata shards, and the plan that spreads vnodes evenly over them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Vnode;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ShardAddress {
    /// Without its password.
    pub url: String,
    /// The host and port of the server that is in use.
    pub primary: Option<String>,
}

/// Vnodes that go from one shard to another together.
#[derive(Clone, Debug, PartialEq)]
pub struct Transfer {
    pub source: usize,
    pub target: usize,
    pub vnodes: Vec<Vnode>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MoveStatus {
    pub source: usize,
    pub target: usize,
    pub vnodes: usize,
    pub stage: MoveStage,
    /// The share of the stage that is done, from 0 to 1.
    pub progress: f64,
    /// Why the last step failed. It will be tried again.
    pub problem: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum MoveStage {
    Waiting,
    Copying,
    CatchingUp,
    /// The vnodes have changed hands, and the source is deleting its copies.
    Sweeping,
    /// It was cancelled, and the target is deleting its copies.
    Undoing,
}

impl Transfer {
    /// `owners` has each vnode's shard.
    pub fn apply(&self, owners: &mut [usize]) {
        self.vnodes.iter().for_each(|vnode| owners[usize::from(vnode.0)] = self.target);
    }
}

/// The transfers that spread the vnodes evenly over all of `shards` but `except`, moving as few as can be.
pub fn plan_transfers(owners: &[usize], shards: usize, except: &[usize]) -> Result<Vec<Transfer>, String> {
    if let Some(unknown) = except.iter().find(|shard| **shard >= shards) {
        return Err(format!("there is no shard {unknown}; `remora shard list` shows them"));
    }
    let mut surplus = vec![0_isize; shards];
    owners.iter().for_each(|owner| surplus[*owner] += 1);
    let mut holders: Vec<usize> = (0..shards).filter(|shard| !except.contains(shard)).collect();
    if holders.is_empty() {
        return Err("at least one shard must hold the vnodes".into());
    }
    // The vnodes that are left over after an equal share stay with those that have the most.
    holders.sort_by_key(|shard| -surplus[*shard]);
    for (rank, shard) in holders.iter().enumerate() {
        surplus[*shard] -= (owners.len() / holders.len() + usize::from(rank < owners.len() % holders.len())) as isize;
    }
    let mut routes: BTreeMap<(usize, usize), Vec<Vnode>> = BTreeMap::new();
    // Shard by shard, so that there are few routes: each costs two passes over its source.
    let mut vnodes: Vec<(usize, u16)> = owners.iter().copied().zip(0..).collect();
    vnodes.sort();
    for (source, vnode) in vnodes {
        if let Some(target) = surplus.iter().position(|count| *count < 0).filter(|_| surplus[source] > 0) {
            surplus[source] -= 1;
            surplus[target] += 1;
            routes.entry((source, target)).or_default().push(Vnode(vnode));
        }
    }
    Ok(routes.into_iter().map(|((source, target), vnodes)| Transfer { source, target, vnodes }).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns how many vnodes moved, and how many each shard has then.
    fn rebalance(owners: &mut [usize], shards: usize, except: &[usize]) -> (usize, Vec<usize>) {
        let transfers = plan_transfers(owners, shards, except).unwrap();
        assert!(transfers.len() < shards);
        transfers.iter().for_each(|transfer| transfer.apply(owners));
        let counts = (0..shards).map(|shard| owners.iter().filter(|owner| **owner == shard).count());
        (transfers.iter().map(|transfer| transfer.vnodes.len()).sum(), counts.collect())
    }

    #[test]
    fn a_plan_evens_the_shards_out_and_moves_no_more_than_it_must() {
        let owners = &mut [0; Vnode::COUNT as usize];
        assert_eq!(rebalance(owners, 3, &[]), (682, vec![342, 341, 341]));
        assert_eq!(rebalance(owners, 3, &[]), (0, vec![342, 341, 341]));
        assert_eq!(rebalance(owners, 4, &[]), (256, vec![256; 4]));
        assert_eq!(rebalance(owners, 4, &[0, 2]), (512, vec![0, 512, 0, 512]));
    }

    #[test]
    fn a_plan_needs_a_shard_to_hold_the_vnodes() {
        assert!(plan_transfers(&[0, 1], 2, &[0, 1]).is_err());
        assert!(plan_transfers(&[0, 1], 2, &[2]).is_err());
    }
}
