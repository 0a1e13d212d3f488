//! The one table of actions. Keys, the footer, help, the palette and slash commands are all drawn
//! from it. An action has no argument: with one, it becomes a [`Command`](super::command::Command).

/// An action's line in the table.
pub struct ActionInfo {
    /// Its name in `[keys]` and as a slash command.
    pub name: &'static str,
    /// Its default keys, with spaces between them.
    pub keys: &'static str,
    /// Its word in the footer, if it belongs there.
    pub hint: &'static str,
    pub about: &'static str,
    /// Whether the palette and `/` offer it. Moving a cursor, say, is for keys alone.
    pub is_command: bool,
}

/// Each line is `Variant "name" "keys" "hint" "about";`.
macro_rules! actions {
    ($(is_command: $is_command:literal {
        $($action:ident $name:literal $keys:literal $hint:literal $about:literal;)*
    })*) => {
        /// Something that a key can be bound to.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Action { $($($action,)*)* }

        impl Action {
            pub const ALL: &[Self] = &[$($(Self::$action,)*)*];

            pub fn info(self) -> &'static ActionInfo {
                match self {
                    $($(Self::$action => &ActionInfo {
                        name: $name,
                        keys: $keys,
                        hint: $hint,
                        about: $about,
                        is_command: $is_command,
                    },)*)*
                }
            }
        }
    };
}

actions! {
    is_command: true {
        Help "help" "f1" "" "Show the keys and commands";
        Chat "chat" "f2" "" "Go to the chat";
        Annotate "annotate" "f3" "" "Go to the annotator";
        Debug "debug" "f4" "" "Go to the debugger; in the annotator, open the guess there";
        Palette "palette" "ctrl-p" "" "Find a command";
        Theme "theme" "" "" "Choose the colours";
        Setup "setup" "" "" "Set up a model";
        Quit "quit" "ctrl-q" "" "Leave Tandem";

        Mode "mode" "" "" "Switch the mode";
        Model "model" "" "" "Switch the model";
        Effort "effort" "" "" "Set how hard the model thinks";
        Agent "agent" "" "" "Switch the agent";
        New "new" "ctrl-n" "" "Open a new session";
        Sessions "sessions" "ctrl-r" "" "Search the stored sessions";
        NextSession "next-session" "ctrl-t" "next session" "Go to the next open session";
        CloseSession "close" "" "" "Close this session, keeping it stored";
        Rename "rename" "" "" "Rename this session";
        Delete "delete" "" "" "Delete this session";
        Export "export" "" "" "Write this session to a .md or .json file";
        Import "import" "" "" "Open a session from a .json file";
        Find "find" "ctrl-f" "" "Search the text";
        Only "only" "" "" "Show only some messages: tool, errors, tool:NAME, words";
        Why "why" "w" "" "Name the view that drew a message";
        Copy "copy" "y ctrl-y" "copy" "Copy a message's source";
        CopyCode "copy-code" "c" "" "Copy a code block";
        Edit "edit" "e" "edit" "Edit a message of yours, on a new branch";
        Regenerate "regenerate" "r" "redo" "Ask for a reply again, on a new branch";
        Continue "continue" "" ""
            "Go on with a turn that failed, or with a flow that waits for people";
        Pin "pin" "p" "pin" "Keep a message in the context";
        Exclude "exclude" "x" "exclude" "Leave a message out of the context";
        Inject "inject" "" "" "Add a message without sending: [assistant:] TEXT";
        Compact "compact" "" "" "Summarise the older messages";
        Context "context" "" "" "Show exactly what will be sent";
        Usage "usage" "" "" "Show tokens and cost";
        FoldAll "fold-all" "ctrl-o" "unfold" "Unfold or fold every panel";
        Editor "editor" "ctrl-g" "" "Write in $VISUAL or $EDITOR";

        Label "label" "a" "to task" "Send a message or a call, with its context, to a task";
        Prompts "prompts" "" "" "Send a named prompt; each is also a command";
        Resources "resources" "" "" "Attach a resource";
        Trigger "trigger" "" "" "Fire a trigger: NAME [EVENT]";

        Tools "tools" "t" "tools" "Browse the tools: switch them, read them, call them";
        Servers "mcp" "" "" "See the MCP servers and their logs, or restart one";
        Call "call" "" "" "Call a tool as if the model had: NAME [ARGUMENTS]";
        With "with" "" "" "Add tools for the next turn";
        WithOnly "with-only" "" "" "Offer only these tools in the next turn";
        Break "break" "b" "break" "Set or clear a breakpoint: [after] PATTERN";
        Pause "pause" "p" "pause" "Stop before every call, or no longer";
        EditAndRerun "edit-and-rerun" "e" "edit" "Edit this call's arguments, and run it again";
        Rerun "rerun" "r" "re-run" "Run this call again, and see the diff";
        Fork "fork" "f" "fork" "Fork here with another result, prompt or model";
        Curl "curl" "c" "curl" "Copy this request as a curl command";
        Filter "filter" "/" "filter" "Show only some of the timeline";
        Open "open" "o" "open" "Debug another session or call";
        Save "save" "x" "export" "Export the debugged session";

        Skip "skip" "ctrl-k" "skip" "Skip this item";
        Back "back" "ctrl-o alt-left" "back" "Go back to the previous item";
        Forward "forward" "ctrl-k alt-right" "forward" "Go on without a change";
        Note "note" "ctrl-t" "note" "Leave a note on this item";
        Flag "flag" "ctrl-x" "flag" "Flag this item for a reviewer, or take that back";
        Instructions "instructions" "ctrl-l" "" "Read the whole instructions";
        Figures "figures" "f5" "figures" "Show progress and quality";
        Review "review" "f6" "review" "Review disputed and flagged items, or stop reviewing";
        Audit "audit" "f7" "audit" "Show everything that happened to this item";
        Restore "restore" "ctrl-r" "restore" "Give a flagged answer its vote back";
        Items "items" "f8" "items" "Show the table of items, or leave it";
        Where "where" "/" "filter" "Show only the items that match a filter";
        Rule "rule" "r" "rule" "Rule on this item";
        Remove "remove" "d" "remove" "Remove this item, or bring it back";
        Revert "revert" "z" "" "Give this item the content from before its last update";
        Assign "assign" "a" "assign" "Have the listed items wait for a person";
        Unassign "unassign" "u" "" "Let the listed items wait for a person no longer";
        ExcludePerson "exclude-person" "x" "exclude"
            "Stop a person's answers from counting, or take that back";
        Tasks "tasks" "" "" "Open another task";
        AddRow "add-row" "ctrl-n" "add row" "Add a row to this list";
        RemoveRow "remove-row" "ctrl-d" "remove row" "Remove this row";
        Undo "undo" "ctrl-z" "undo" "Undo the last change";
    }
    is_command: false {
        Send "send" "enter" "send" "Send the message, or queue it during a turn";
        Newline "newline" "ctrl-j shift-enter alt-enter" "new line" "Add a line";
        Cancel "cancel" "esc" "cancel" "Cancel the turn or the edit";
        Interrupt "interrupt" "ctrl-c" "" "Cancel, else clear the input, else (twice) quit";
        NextMode "next-mode" "shift-tab" "mode" "Go to the next mode";
        Complete "complete" "tab" "complete" "Take the completion";
        Browse "browse" "tab" "messages" "Move among the messages";
        Fold "fold" "enter space" "fold" "Fold or unfold this panel";
        FindNext "find-next" "n" "next match" "Go to the next match";
        Approve "approve" "y" "run" "Run the call";
        EditCall "edit-call" "e" "edit" "Edit the call's arguments";
        Refuse "refuse" "n" "refuse" "Refuse the call";

        // What lasts takes a chord, so that the first letter of a message cannot grant it.
        Always "always" "ctrl-y" "always" "Run it, and its like for the rest of the session";
        Never "never" "ctrl-x" "never" "Refuse it, and its like for the rest of the session";
        Supply "supply" "s" "supply result" "Write the call's result by hand";
        Step "step" "t" "step" "Go on, and stop again before the next call";
        Resume "resume" "y" "resume" "Go on until the next breakpoint";
        Decline "decline" "esc" "decline" "Give no answer to a tool's question";
        NextPane "next-pane" "tab right" "details" "Show the next kind of detail";
        PreviousPane "previous-pane" "shift-tab left" "" "Show the previous kind of detail";
        Switch "switch" "space" "on/off" "Switch this tool on or off for the session";
        Use "use" "enter" "call" "Call this tool from its form";
        Restart "restart" "enter" "restart" "Restart this server";

        Submit "submit" "enter" "submit" "Submit the form";
        SubmitNow "submit-now" "ctrl-s" "" "Submit from anywhere";
        EndEdit "end-edit" "enter" "done" "End the edit";
        NextField "next-field" "tab" "next" "Go to the next field";
        PreviousField "previous-field" "shift-tab" "" "Go to the previous field";
        Toggle "toggle" "space" "toggle" "Toggle, or take the next option";
        Clear "clear" "delete backspace" "" "Empty the field";
        ByHand "by-hand" "ctrl-e" "edit" "Edit the ruling in the form, or go back to picking";
        OpenItem "open-item" "enter" "open" "Change your answer to this item, or rule on it";
        ToTable "to-table" "esc" "table" "Go back to the table without a change";
        Again "again" "enter" "look again" "Look for more items, and then at the skipped ones";

        Choose "choose" "enter" "choose" "Choose this";
        Accept "accept" "enter" "OK" "Accept the text";
        Close "dismiss" "esc" "close" "Close this";
        Up "up" "up" "" "Move up; in an empty input, the previous message";
        Down "down" "down" "" "Move down";
        Left "left" "left" "" "The previous option, or edit the text in place";
        Right "right" "right" "" "The next option, or edit the text in place";
        PageUp "page-up" "pageup" "" "Scroll up";
        PageDown "page-down" "pagedown" "" "Scroll down";
        Top "top" "ctrl-home home" "" "Scroll to the start";
        Bottom "bottom" "ctrl-end end" "" "Scroll to the end";
    }
}

impl Action {
    /// These work on every screen.
    pub const GLOBAL: [Self; 8] = [
        Self::Help,
        Self::Chat,
        Self::Annotate,
        Self::Debug,
        Self::Palette,
        Self::Theme,
        Self::Setup,
        Self::Quit,
    ];

    pub const SCROLLING: [Self; 4] = [Self::PageUp, Self::PageDown, Self::Top, Self::Bottom];
}
