//! The lists so far that a search keeps, and which of them make others needless.

use std::cmp::Ordering;
use std::ops::Index;

use smallvec::SmallVec;

use super::chain::Stage;
use super::segment::Segment;
use super::usid::Depth;
use crate::topology::NodeId;

const NONE: u32 = u32::MAX;

pub type Segments = SmallVec<[Segment; 4]>;

/// The optimised metric, then each bounded one. With no bound an entry stays 0, and so decides nothing.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub cost: u64,
    pub bounded: [u32; 2],
}

impl Tally {
    pub fn worst(self, other: Self) -> Self {
        let [a, b] = [self.bounded, other.bounded];
        Self { cost: self.cost.max(other.cost), bounded: [a[0].max(b[0]), a[1].max(b[1])] }
    }
}

#[derive(Clone, Copy)]
pub struct Label {
    pub tally: Tally,
    pub depth: Depth,
    pub node: NodeId,
    pub stage: u16,
    pub segments: u16,
    pub adjacencies: u16,
    pub is_dominated: bool,
    pub last: Segment,
    pub parent: u32,
    /// The next label at the same node and stage.
    pub rival: u32,
}

impl Label {
    /// This label, whose index is `parent`, with one more segment.
    pub fn child(
        &self,
        parent: u32,
        last: Segment,
        (node, stage): (NodeId, Stage),
        tally: Tally,
        depth: Depth,
    ) -> Self {
        let (segments, adjacencies) =
            (self.segments + 1, self.adjacencies + u16::from(matches!(last, Segment::Adjacency(_))));
        Self {
            tally,
            depth,
            node,
            stage: stage as u16,
            segments,
            adjacencies,
            is_dominated: false,
            last,
            parent,
            rival: NONE,
        }
    }
}

#[derive(Default)]
pub struct Labels {
    /// In order of length.
    labels: Vec<Label>,
    /// For each stage and node: the first of its labels, and the least of their costs.
    states: Vec<(u32, u64)>,
    nodes: usize,
}

impl Index<u32> for Labels {
    type Output = Label;

    fn index(&self, index: u32) -> &Label {
        &self.labels[index as usize]
    }
}

impl Labels {
    pub fn reset(&mut self, nodes: usize, stages: usize) {
        self.nodes = nodes;
        self.states.resize(self.states.len().max(nodes * stages), (NONE, u64::MAX));
    }

    /// Forgets every label, and begins with the empty list.
    pub fn start(&mut self, node: NodeId, stage: Stage) {
        for label in self.labels.drain(..) {
            self.states[usize::from(label.stage) * self.nodes + label.node.index()] = (NONE, u64::MAX);
        }
        let (tally, depth, last) = (Tally::default(), Depth::default(), Segment::Node(node));
        let stage = stage as u16;
        self.insert(Label {
            tally,
            depth,
            node,
            stage,
            segments: 0,
            adjacencies: 0,
            is_dominated: false,
            last,
            parent: NONE,
            rival: NONE,
        });
    }

    pub fn len(&self) -> u32 {
        self.labels.len() as u32
    }

    pub fn segments(&self, label: u32) -> Segments {
        let lineage = std::iter::successors(Some(&self[label]), |label| self.labels.get(label.parent as usize));
        let mut segments: Segments = lineage.filter(|label| label.parent != NONE).map(|label| label.last).collect();
        segments.reverse();
        segments
    }

    #[inline]
    fn state(&self, node: NodeId, stage: Stage) -> usize {
        stage * self.nodes + node.index()
    }

    #[inline]
    pub fn least_cost(&self, node: NodeId, stage: Stage) -> u64 {
        self.states[self.state(node, stage)].1
    }

    #[inline(always)]
    pub fn is_dominated(&self, label: &Label) -> bool {
        let (mut next, least_cost) = self.states[self.state(label.node, label.stage.into())];
        while let Some(rival) = self.labels.get(next as usize).filter(|_| least_cost <= label.tally.cost) {
            if self.dominates(rival, label) {
                return true;
            }
            next = rival.rival;
        }
        false
    }

    /// Whether any way of finishing `b` would give a list no better than finishing `a` in the same way.
    #[inline(always)]
    fn dominates(&self, a: &Label, b: &Label) -> bool {
        let (mine, theirs) = (a.tally, b.tally);
        (mine.cost <= theirs.cost)
            & (a.segments <= b.segments)
            & (mine.bounded[0] <= theirs.bounded[0])
            & (mine.bounded[1] <= theirs.bounded[1])
            && a.depth.leaves_room_of(b.depth)
            && (a.segments < b.segments || mine.cost < theirs.cost || self.tie_break(a, b).is_le())
    }

    /// Between lists of one length and cost: the fewest adjacencies, then the first by names.
    pub fn tie_break<'l>(&'l self, mut a: &'l Label, mut b: &'l Label) -> Ordering {
        a.adjacencies.cmp(&b.adjacencies).then_with(|| {
            let mut earliest = a.last.cmp(&b.last);
            while a.parent != b.parent {
                (a, b) = (&self[a.parent], &self[b.parent]);
                earliest = a.last.cmp(&b.last).then(earliest);
            }
            earliest
        })
    }

    /// Adds a label of the greatest length so far, and strikes out those that it dominates.
    #[inline]
    pub fn insert(&mut self, mut label: Label) {
        let state = self.state(label.node, label.stage.into());
        let (mut next, least_cost) = self.states[state];
        while let Some(rival) = self.labels.get(next as usize) {
            let (is_dominated, after) = (self.dominates(&label, rival), rival.rival);
            let rival = &mut self.labels[next as usize];
            if is_dominated {
                rival.is_dominated = true;
            } else {
                (rival.rival, label.rival) = (label.rival, next);
            }
            next = after;
        }
        self.states[state] = (self.len(), least_cost.min(label.tally.cost));
        self.labels.push(label);
    }
}
