//! The mistakes of the long fault run that take a change of epoch to put right.

use crate::*;

const ALL: [usize; 4] = [1, 2, 3, LIAR];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Disaster {
    /// No worse than an operator who approves as root.
    Refresh,
    OneJournalLost,
    TwoJournalsLost,
}

impl Cluster {
    /// Says how often honest nodes were killed for it.
    pub fn live_through(&mut self, disaster: Disaster, node: usize) -> usize {
        // A lost journal is one of the `t`, so the liar mends its ways, in an epoch of its own.
        self.kill(&[LIAR, TWIN]);
        self.start(LIAR);
        self.next_epoch("", &HONEST);
        let other = node % 3 + 1;
        let kills = match disaster {
            Disaster::Refresh => 0,
            Disaster::OneJournalLost => {
                self.kill(&[node]);
                self.lose_journal(node);
                self.start(node);
                self.await_problem(node, "voting", "has lost its journal");
                self.next_epoch("", &HONEST);
                1
            }
            Disaster::TwoJournalsLost => {
                // Two honest members acknowledge each request, so one of them has it in `log.redb`.
                self.kill(&[node]);
                self.stop(other);
                [node, other].into_iter().for_each(|node| self.lose_journal(node));
                [node, other].into_iter().for_each(|node| self.start(node));
                ALL.into_iter().for_each(|node| {
                    self.await_problem(node, "log", "have lost their journals");
                });
                self.next_epoch("--restart ", &HONEST);
                1
            }
        };
        self.kill(&[LIAR]);
        self.make_twin();
        [LIAR, TWIN].into_iter().for_each(|node| self.start(node));
        kills
    }

    fn next_epoch(&self, options: &str, approvers: &[usize]) {
        let epoch = self.node(approvers[0]).committee().unwrap().epoch();
        self.carry_out(options, approvers);
        self.await_votes(&ALL, epoch + 1);
        eventually("all have the log", || ALL.iter().all(|&node| self.has_the_log(node)));
    }
}
