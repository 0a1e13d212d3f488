//! The debugger: a session's timeline beside the details of one request, call or step.
//!
//! This file keeps the timeline and the selection. `commands` has what the keys do, with `fork`
//! for forking. `request` reads a request from the store once it is wanted. `details` writes out
//! one node, and `draw` lays the screen out.

mod commands;
mod details;
mod draw;
mod fork;
mod request;

use std::{collections::HashMap, mem::discriminant};

use anyhow::Result;
use ratatui::layout::Rect;

use crate::{
    agent::{
        SessionInfo,
        timeline::{Node, NodeKind},
    },
    message::SessionId,
    store::ExchangeId,
    tui::{
        command::Filter,
        jobs::{CallKey, CheckedTimeline, Job, RequestTexts, Rerun},
        layer::{Effect, Effects},
        widgets::{frame::Scroll, line_cache::LineCache},
    },
};
pub use commands::DebugScreen;
use details::{Details, Pane};
use request::RequestReader;

/// The state of the debugger.
pub struct Debugger {
    /// The session that is shown, or being loaded.
    session: SessionId,
    loading: Loading,
    /// `None` until the timeline has been loaded.
    info: Option<SessionInfo>,
    nodes: Vec<Node>,
    /// By the index of a node: what is wrong with its call's arguments.
    faults: HashMap<usize, Vec<String>>,

    filter: Option<Filter>,
    /// The indexes of the nodes that pass the filter.
    shown: Vec<usize>,
    /// An index into `shown`.
    selected: usize,
    /// Whether the selection stays with the newest node.
    is_following: bool,
    list_scroll: Scroll,
    list_area: Rect,

    /// An index into the selected node's panes.
    pane_index: usize,
    details: LineCache,
    details_scroll: Scroll,
    reruns: HashMap<CallKey, Rerun>,
    request: RequestReader,
    /// What to copy once the selected request has been read.
    pending_copy: Option<Pane>,
}

/// The timeline is loaded by one job at a time.
#[derive(Clone, Copy, PartialEq)]
enum Loading {
    Idle,
    Running,
    /// The session has changed since the running job began, so another must follow.
    Outdated,
}

impl Debugger {
    /// Nothing is loaded before [`Self::show`].
    pub fn new(session: SessionId) -> Self {
        Self {
            session,
            loading: Loading::Idle,
            info: None,
            nodes: Vec::new(),
            faults: HashMap::new(),
            filter: None,
            shown: Vec::new(),
            selected: 0,
            is_following: true,
            list_scroll: Scroll::default(),
            list_area: Rect::default(),
            pane_index: 0,
            details: LineCache::default(),
            details_scroll: Scroll::default(),
            reruns: HashMap::new(),
            request: RequestReader::default(),
            pending_copy: None,
        }
    }

    pub fn show(&mut self, session: &SessionId, effects: &mut Effects) {
        if self.session != *session {
            *self = Self {
                reruns: std::mem::take(&mut self.reruns),
                ..Self::new(session.clone())
            };
        }
        self.reload(session, effects);
    }

    /// Loads the timeline again, if `session` is the one that is shown.
    pub fn reload(&mut self, session: &SessionId, effects: &mut Effects) {
        if self.session != *session {
            return;
        }

        if self.loading == Loading::Idle {
            self.loading = Loading::Running;
            effects.push(Effect::Start(Job::LoadTimeline(session.clone())));
        } else {
            self.loading = Loading::Outdated;
        }
    }

    pub fn take_timeline(
        &mut self,
        session: &SessionId,
        loaded: Result<Box<CheckedTimeline>>,
        effects: &mut Effects,
    ) {
        if self.session != *session {
            return;
        }

        match loaded {
            Ok(loaded) => self.set_timeline(*loaded),
            Err(error) => effects.push(Effect::error(&error)),
        }

        let is_outdated = self.loading == Loading::Outdated;
        self.loading = Loading::Idle;
        if is_outdated {
            self.reload(session, effects);
        }
        self.read_request_if_wanted(effects);
    }

    fn set_timeline(&mut self, loaded: CheckedTimeline) {
        let is_first = self.nodes.is_empty();
        self.info = Some(loaded.timeline.info);
        self.nodes = loaded.timeline.nodes;
        self.faults = loaded.faults;
        self.apply_filter();

        // What went wrong in the latest turn is what a developer came to see.
        if is_first && let Some(row) = self.latest_failure() {
            self.select(row);
        }
    }

    /// The row of the last request, call or step that failed in the latest turn.
    fn latest_failure(&self) -> Option<usize> {
        for (row, &index) in self.shown.iter().enumerate().rev() {
            let node = self.nodes.get(index)?;
            if node.depth == 0 {
                break;
            }
            if node.subject().error && !matches!(node.kind, NodeKind::Message) {
                return Some(row);
            }
        }
        None
    }

    pub fn take_rerun(&mut self, call: CallKey, rerun: Rerun, effects: &mut Effects) {
        let outcome = rerun.result.outcome.word();
        effects.push(Effect::Say(format!(
            "Ran again: {outcome}. f forks with this result."
        )));

        self.reruns.insert(call, rerun);
        self.show_pane(self.panes().len().saturating_sub(1));
        self.read_request_if_wanted(effects);
    }

    pub fn take_request(
        &mut self,
        id: ExchangeId,
        texts: Result<RequestTexts>,
        effects: &mut Effects,
    ) {
        self.request.take(id, texts);
        self.details.clear();
        self.read_request_if_wanted(effects);
    }

    /// Reads the selected request once it is shown or copied, and makes a copy that waited for it.
    fn read_request_if_wanted(&mut self, effects: &mut Effects) {
        let Some(&NodeKind::Request { id, previous, .. }) = self.node().map(|node| &node.kind)
        else {
            return;
        };

        let is_shown = self.pane().is_some_and(Pane::needs_request);
        if is_shown || self.pending_copy.is_some() {
            effects.extend(self.request.want(id, previous).map(Effect::Start));
        }

        if self.request.get(id).is_some()
            && let Some(pane) = self.pending_copy.take()
        {
            effects.extend(self.selected_details().map(|details| details.copy(pane)));
        }
    }

    pub fn restyle(&mut self) {
        self.details.clear();
    }

    fn set_filter(&mut self, filter: Option<Filter>) {
        self.filter = filter;
        self.apply_filter();
    }

    fn apply_filter(&mut self) {
        self.shown.clear();
        for (index, node) in self.nodes.iter().enumerate() {
            let passes = |filter: &Filter| filter.pattern.matches(&node.subject());
            if self.filter.as_ref().is_none_or(passes) {
                self.shown.push(index);
            }
        }
        self.details.clear();

        let last = self.shown.len().saturating_sub(1);
        let has_fallen_behind = self.is_following && self.selected != last;
        if has_fallen_behind || self.selected > last {
            self.select(last);
        }
    }

    /// The pane stays the same among nodes of one kind.
    fn select(&mut self, row: usize) {
        let kind_before = self.node().map(|node| discriminant(&node.kind));

        self.pending_copy = None;
        self.selected = row.min(self.shown.len().saturating_sub(1));
        self.is_following = self.selected + 1 >= self.shown.len();

        let is_same_kind = self.node().map(|node| discriminant(&node.kind)) == kind_before;
        self.show_pane(if is_same_kind { self.pane_index } else { 0 });
    }

    /// After the last pane comes the first.
    fn show_pane(&mut self, index: usize) {
        self.pane_index = index % self.panes().len().max(1);
        self.details.clear();
        self.details_scroll.top = 0;
    }

    fn node(&self) -> Option<&Node> {
        self.nodes.get(*self.shown.get(self.selected)?)
    }

    fn rerun(&self) -> Option<&Rerun> {
        self.reruns.get(&CallKey::of(self.node()?)?)
    }

    fn selected_details(&self) -> Option<Details<'_>> {
        let index = *self.shown.get(self.selected)?;
        let node = self.nodes.get(index)?;

        Some(Details {
            node,
            faults: self.faults.get(&index).map_or(&[], Vec::as_slice),
            rerun: self.rerun(),
            request: match node.kind {
                NodeKind::Request { id, .. } => self.request.get(id),
                _ => None,
            },
        })
    }

    fn panes(&self) -> Vec<Pane> {
        self.selected_details()
            .map(|details| details.panes())
            .unwrap_or_default()
    }

    fn pane(&self) -> Option<Pane> {
        self.panes().get(self.pane_index).copied()
    }
}
