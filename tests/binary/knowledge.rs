//! Knowledge bases: adding documents, searching them, and answers that cite them.

use serde_json::{Value, json};

use crate::support::*;

const CITING_AGENT: &str = "[agents.default]\nknowledge = ['default']";
const NOT_FOUND: &str = "Not found in the knowledge base.\n";

/// Its knowledge base has two files, and one row of a table.
fn with_documents(config: &str) -> Project {
    let project = Project::new(config);
    project.write("docs/otters.md", "Otters hold hands while they sleep.");
    project.write("docs/tax.md", "The return is due in April.");
    project.write(
        "more.csv",
        "id,text,year\nlaw,Hunting otters is banned.,1978\n",
    );

    project.ok("kb add docs more.csv --meta shelf=top");
    project
}

/// The sources that a `kb` command lists.
fn sources(project: &Project, command: &str) -> Vec<Value> {
    let documents = project.json(&format!("kb {command} --json"));
    values_at(elements(&documents), "/source")
}

#[test]
fn documents_are_found_by_their_words() {
    let project = with_documents("");

    let found = sources(&project, "search 'Where does an otter sleep?'");

    assert_eq!(found, ["docs/otters.md", "more.csv#law"]);
}

#[test]
fn metadata_narrows_a_search() {
    let project = with_documents("");

    let found = sources(
        &project,
        "search otters --where year=1978 --where shelf=top",
    );

    assert_eq!(found, ["more.csv#law"]);
}

#[test]
fn a_query_is_never_read_as_sql() {
    let project = with_documents("");

    let found = sources(&project, r#"search "otters'; DROP TABLE terms""#);

    assert_eq!(found.len(), 2);
    assert_eq!(found, sources(&project, "search otters"));
}

#[test]
fn adding_again_replaces_only_what_has_changed() {
    let project = with_documents("");
    project.write("docs/otters.md", "Beavers build dams.");

    let report = project.json("kb add docs --meta shelf=top --json");

    assert_eq!(
        report,
        json!({"indexed": 1, "unchanged": 1, "replaced": 1, "removed": 0})
    );
    assert_eq!(sources(&project, "search otters"), ["more.csv#law"]);
}

#[test]
fn a_removed_document_is_neither_listed_nor_found() {
    let project = with_documents("");

    project.ok("kb remove more.csv#law");

    assert_eq!(sources(&project, "list"), ["docs/otters.md", "docs/tax.md"]);
    assert_eq!(sources(&project, "search otters"), ["docs/otters.md"]);
}

#[test]
fn a_tables_rows_are_its_own_and_follow_its_edits() {
    let project = Project::new("");
    project.write("a.csv", "id,text\n1,old price\n2,gone price\n");
    project.write("b.csv", "id,text\n1,other price\n");
    project.ok("kb add a.csv b.csv");

    project.write("a.csv", "id,text\n1,new price\n");
    let absolute = project.path("a.csv").canonicalize().unwrap();
    let report = project.ok(&format!("kb add {}", absolute.display()));

    assert_eq!(report, "Indexed 1 document; 1 replaced; 1 removed.\n");
    assert_eq!(sources(&project, "list"), ["a.csv#1", "b.csv#1"]);
}

/// Texts about dates point one way, and all others another.
fn embedding(text: &Value) -> Value {
    let text = text.as_str().unwrap();
    let is_about_dates = text.contains("April") || text.contains("deadline");
    let vector = if is_about_dates { [1, 0] } else { [0, 1] };
    json!({"embedding": vector})
}

#[test]
fn embeddings_find_what_shares_no_word() {
    let mock = Mock::on(Api::Chat, |request| {
        let embeddings: Value = elements(&request.body["input"])
            .iter()
            .map(embedding)
            .collect();
        Reply::json(200, &json!({"data": embeddings}))
    });
    let project = with_documents(&format!("embedding_model = 'mock:e'\n{}", mock.config()));

    let found = sources(&project, "search 'deadline hunting'");

    assert_eq!(found, ["docs/tax.md", "more.csv#law"]);
    has(mock.last().head, "post /v1/embeddings ");
}

#[test]
fn a_quote_that_is_not_in_its_source_is_sent_back() {
    let mock = Mock::new(|request| {
        let quote = if request.number == 0 {
            "hold paws"
        } else {
            "hold hands"
        };
        let citation = json!({"source": "docs/otters.md", "quote": quote});
        Reply::text(json!({"answer": "Together.", "citations": [citation]}))
    });
    let project = with_documents(&(mock.config() + CITING_AGENT));

    let answer = project.ok("run 'How do otters sleep?'");

    assert_eq!(
        answer,
        "Together.\n\nSources:\n- docs/otters.md: “hold hands”\n"
    );
    assert_eq!(mock.request_count(), 2);
    has(mock.last().last(), "“hold paws” is not in `docs/otters.md`");
}

#[test]
fn an_answer_without_a_citation_becomes_not_found() {
    let mock = Mock::saying(json!({"answer": "Very.", "citations": []}));
    let project = with_documents(&(mock.config() + CITING_AGENT));

    assert_eq!(project.ok("run 'Are otters tall?'"), NOT_FOUND);
    assert_eq!(mock.request_count(), 1);
}

#[test]
fn a_question_that_matches_no_document_asks_no_model() {
    let mock = Mock::echo();
    let project = with_documents(&(mock.config() + CITING_AGENT));

    assert_eq!(project.ok("run 'What is a quasar?'"), NOT_FOUND);
    assert_eq!(mock.request_count(), 0);
}
