//! Workbooks, whose cells are what they show.

use super::*;

fn workbook(fill: impl FnOnce(&mut Worksheet)) -> Vec<u8> {
    let mut workbook = Workbook::new();
    fill(workbook.add_worksheet());
    workbook.save_to_buffer().unwrap()
}

#[test]
fn a_sheets_cells_are_what_it_shows() {
    let cells = [
        (501.0, "00000"),
        (0.15, "0%"),
        (1.520_833_333_333_333, "[h]:mm"),
        (0.1 + 0.2, "General"),
        (45688.0, "d.m.yy"),
    ];
    let book = workbook(|sheet| {
        sheet
            .write_row(0, 0, ["id", "share", "waited", "sum", "day"])
            .unwrap();
        for (column, (number, format)) in (0..).zip(cells) {
            let format = Format::new().set_num_format(format);
            sheet
                .write_number_with_format(1, column, number, &format)
                .unwrap();
        }
    });

    let expected = json!({
        "id": "00501", "share": "15%", "waited": "36:30", "sum": "0.3", "day": "2025-01-31",
    });
    assert_eq!(add("a.xlsx", book).0, json!([expected]));
}

#[test]
fn a_number_that_is_no_date_stays_a_number_in_a_column_of_dates() {
    let book = workbook(|sheet| {
        let date = Format::new().set_num_format("yyyy-mm-dd");
        sheet.write(0, 0, "day").unwrap();
        for (row, number) in (1..).zip([2_958_465.0, 2_958_466.0, 20_250_131.0, -3.0]) {
            sheet
                .write_number_with_format(row, 0, number, &date)
                .unwrap();
        }
    });

    let expected = ["9999-12-31", "2958466", "20250131", "-3"].map(|day| json!({"day": day}));
    assert_eq!(add("a.xlsx", book).0, json!(expected));
}

#[test]
fn merged_cells_each_have_the_text_but_a_merged_title_stays_one() {
    let book = workbook(|sheet| {
        sheet
            .merge_range(0, 0, 0, 1, "Survey of May", &Format::new())
            .unwrap();
        sheet.write_row(1, 0, ["question", "reply"]).unwrap();
        sheet
            .merge_range(2, 0, 3, 0, "Does it leak?", &Format::new())
            .unwrap();
        sheet.write_column(2, 1, ["yes", "no"]).unwrap();
    });

    let expected = ["yes", "no"].map(|reply| json!({"question": "Does it leak?", "reply": reply}));
    assert_eq!(add("a.xlsx", book).0, json!(expected));
}

#[test]
fn a_formula_that_was_never_worked_out_is_reported() {
    let book = workbook(|sheet| {
        sheet.write_row(0, 0, ["id", "text"]).unwrap();
        sheet.write(1, 0, 1).unwrap();
        sheet
            .write_formula(1, 1, Formula::new("=UPPER(A2)"))
            .unwrap();
    });

    has(add("a.xlsx", book).1, "a.xlsx, cell B2: this formula");
}

#[test]
fn a_number_that_a_sheet_rounds_is_imported_whole() {
    let project = Project::with_task("schema = '{share: float}'", 1);
    let book = workbook(|sheet| {
        sheet.write_row(0, 0, ["item", "share"]).unwrap();
        sheet.write(1, 0, 1).unwrap();
        sheet
            .write_number_with_format(1, 1, 0.156, &Format::new().set_num_format("0%"))
            .unwrap();
    });

    project
        .write("a.xlsx", book)
        .ok("task import t a.xlsx --as ana");

    assert_eq!(project.standings(), [r#"agreed {"share":0.156}"#]);
}
