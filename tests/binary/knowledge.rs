//! Prompts, resources and knowledge bases.

use serde_json::{Value, json};

use crate::support::*;

#[test]
fn a_prompt_has_turns_defaults_completion_and_a_form() {
    let mock = Mock::echo();
    let prompt = r#"
        [prompts.review]
        description = "Reviews a text"
        arguments = "{text: str, tone: 'kind' | 'blunt'}"
        defaults = { tone = "kind" }
        messages = [{ user = "Be {{ tone }}." }, { assistant = "I will." }]
        text = "Review: {{ text }}"
    "#;
    let project = Project::new(&(mock.config() + prompt));
    project.ok("run --prompt review 'text={{ 7 * 7 }}'");
    assert_eq!(
        mock.last().messages(),
        ["Be kind.", "I will.", "Review: {{ 7 * 7 }}"]
    );
    has(
        project.refused("prompt show review tone=blunt"),
        "`text` needs a value",
    );
    let mut screen = Screen::open(&project, "");
    screen
        .write("/rev")
        .see("Reviews a text")
        .press("Tab")
        .write("tone=b")
        .see("tone=blunt")
        .press("Enter")
        .see("type to replace")
        .press("mine ^s")
        .see("Echo 1: Review: mine");
    assert_eq!(mock.last().messages()[0], "Be blunt.");
}

#[test]
fn resources_are_gathered_processed_and_read_again_when_they_change() {
    let (mock, site) = (
        Mock::new(|request| Reply::text(format!("Reply {}", request.number))),
        Mock::new(|_| Reply::raw(200, "content-type: text/html\r\n", "<p>online</p>")),
    );
    let resources = r#"
        [agents.default]
        resources = ["all"]
        [resources]
        all = { group = ["rule", "notes", "today", "page", "logo"] }
        rule = { text = "Be exact." }
        today = { command = ["echo", "Tuesday"] }
        logo = { image = "logo.png" }
        extra = { text = "on request" }
        broken = { text = "x", processors = [{ command = ["false"] }] }
        page = { url = "SITE" }
        [resources.notes]
        paths = ["notes/**/*.md"]
        processors = [{ command = ["sh", "-c", "echo >> runs; tr a-z A-Z"] }, { command = ["false"], optional = true }, { template = "{{ name }} says {{ text }}" }]
    "#;
    let project = Project::new(&(mock.config() + &resources.replace("SITE", &site.url)));
    project
        .write("notes/deep/a.md", "old")
        .write("notes/b.txt", "left out")
        .write("logo.png", b"\x89PNG");
    let mut screen = Screen::open(&project, "");
    screen
        .send("one")
        .see("Reply 0")
        .idle()
        .send("two @extra")
        .see("Reply 1")
        .idle();
    [
        "Be exact.",
        "notes/deep/a.md says OLD",
        "Tuesday",
        "online",
        "image/png",
        "on request",
    ]
    .iter()
    .for_each(|part| has(&mock.last().body, part));
    project.write("notes/deep/a.md", "new");
    screen.send("three").see("Reply 2");
    assert_eq!(
        (
            mock.last().messages()[0].contains("says NEW"),
            project.read("runs").len()
        ),
        (true, 2)
    );
    lacks(&mock.last().body, "left out");
    has(
        project.refused("resource show broken"),
        "a processor failed",
    );
}

fn library(config: &str) -> Project {
    let project = Project::new(config);
    project
        .write("docs/otters.md", "Otters hold hands while they sleep.")
        .write("docs/tax.md", "The return is due in April.");
    project
        .write(
            "more.csv",
            "id,text,year\nlaw,Hunting otters is banned.,1978\n",
        )
        .ok("kb add docs more.csv --meta shelf=top");
    project
}

fn sources(hits: Value) -> Vec<String> {
    hits.as_array()
        .unwrap()
        .iter()
        .map(|hit| hit["source"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn documents_are_found_by_their_words_and_their_metadata() {
    let project = library("");
    assert_eq!(
        sources(project.json("kb search 'Where does an otter sleep?' --json")),
        ["docs/otters.md", "more.csv#law"]
    );
    assert_eq!(
        sources(project.json("kb search otters --where year=1978 --where shelf=top --json")),
        ["more.csv#law"]
    );
    project.write("docs/otters.md", "Beavers build dams.");
    assert_eq!(
        project.json("kb add docs --meta shelf=top --json"),
        json!({"indexed": 1, "unchanged": 1, "replaced": 1, "removed": 0})
    );
    project.ok("kb remove more.csv#law");
    assert_eq!(
        (
            project.json("kb search \"otters'; DROP TABLE terms\" --json"),
            sources(project.json("kb list --json")).len()
        ),
        (json!([]), 2)
    );
}

#[test]
fn embeddings_find_what_shares_no_word() {
    let mock = Mock::on(Api::Chat, |request| {
        let vector = |text: &Value| json!({"embedding": if ["April", "deadline"].iter().any(|word| text.to_string().contains(word)) { [1, 0] } else { [0, 1] }});
        Reply::raw(
            200,
            "",
            json!({"data": request.body["input"].as_array().unwrap().iter().map(vector).collect::<Value>()})
                .to_string(),
        )
    });
    let project = library(&format!("embedding_model = 'mock:e'\n{}", mock.config()));
    assert_eq!(
        sources(project.json("kb search 'deadline hunting' --json")),
        ["docs/tax.md", "more.csv#law"]
    );
    has(mock.last().head, "post /v1/embeddings ");
}

#[test]
fn an_answer_cites_quotes_that_are_checked_or_says_not_found() {
    let mock = Mock::new(|request| {
        let citations = [
            json!([{"source": "docs/otters.md", "quote": "hold paws"}]),
            json!([{"source": "docs/otters.md", "quote": "hold hands"}]),
            json!([]),
        ];
        Reply::text(json!({"answer": "Together.", "citations": citations[request.number]}))
    });
    let project = library(&(mock.config() + "[agents.default]\nknowledge = ['default']"));
    assert_eq!(
        project.ok("run 'How do otters sleep?'"),
        "Together.\n\nSources:\n- docs/otters.md: “hold hands”\n"
    );
    has(mock.last().last(), "“hold paws” is not in `docs/otters.md`");
    for question in ["Are otters tall?", "What is a quasar?"] {
        assert_eq!(
            project.ok(&format!("run '{question}'")),
            "Not found in the knowledge base.\n"
        );
    }
    assert_eq!(mock.requests().len(), 3);
}

#[test]
fn a_tables_rows_are_its_own_and_follow_its_edits() {
    let project = Project::new("");
    project
        .write("a.csv", "id,text\n1,old price\n2,gone price\n")
        .write("b.csv", "id,text\n1,other price\n")
        .ok("kb add a.csv b.csv");
    let added = project
        .write("a.csv", "id,text\n1,new price\n")
        .ok(&format!(
            "kb add {}",
            project.path("a.csv").canonicalize().unwrap().display()
        ));
    assert_eq!(added, "Indexed 1 document; 1 replaced; 1 removed.\n");
    assert_eq!(
        sources(project.json("kb list --json")),
        ["a.csv#1", "b.csv#1"]
    );
}
