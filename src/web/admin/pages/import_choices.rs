//! The form that says how a file is read. Each choice's value is `THEIRS=OURS`, so that fields can
//! share a name.

use std::collections::{BTreeMap, BTreeSet};

use super::prelude::*;
use crate::catalog::products::{self, ProductFilter};
use crate::platform::input::field;
use crate::transfer::sheet::columns::{self, NONE};
use crate::transfer::sheet::report::Meaning;
use crate::transfer::sheet::{DateOrder, ImportOptions, Life, Report};
use crate::web::values::Values;

/// The rest can be matched on the command line.
const MAX_MATCHES: usize = 50;

fn pairs(values: &Values, name: &str) -> BTreeMap<String, String> {
    let all = values.all(name).into_iter().filter_map(|it| it.rsplit_once('='));
    all.map(|(theirs, ours)| (theirs.into(), ours.into())).collect()
}

pub fn options(values: &Values) -> Result<ImportOptions> {
    Ok(ImportOptions {
        product_slug: values.optional("product_slug")?,
        policy_slug: values.optional("policy_slug")?,
        products: Some(pairs(values, "product")),
        tiers: Some(pairs(values, "tier")),
        columns: None,
        meanings: Some(pairs(values, "column")),
        statuses: field("status", serde_json::json!(pairs(values, "status")))?,
        date_order: values.optional("date_order")?,
        encoding: values.optional("encoding")?,
        apply_changes: Some(values.is_on("apply_changes")),
    })
}

/// `found` is what applies while nothing is chosen.
fn choice(
    visit: &Visit,
    (name, theirs): (&'static str, &str),
    found: Option<&str>,
    ours: impl IntoIterator<Item = (String, String)>,
) -> Field {
    let is_chosen = pairs(&visit.query, name).contains_key(theirs);
    let usual = if is_chosen { "As Keysat finds it" } else { found.unwrap_or("Choose…") };
    let ours = ours.into_iter().map(|(value, label)| (format!("{theirs}={value}"), label));
    let field = Field::select(name, "", [(String::new(), usual.into())].into_iter().chain(ours));
    if found.is_none() && !is_chosen { field.warning("This needs your choice.") } else { field }
}

fn columns(visit: &Visit, meanings: &[Meaning]) -> Vec<Field> {
    let mut meanings: Vec<_> = meanings.iter().collect();
    meanings.sort_by_key(|it| (!it.is_undecided, it.field.is_none()));
    let select = |Meaning { column, field, is_undecided }: &Meaning| {
        let fields = columns::Field::ALL.iter().map(|it| (it.to_string(), it.label().into()));
        let all = [(NONE.into(), "Set aside".into())].into_iter().chain(fields);
        let found = (!is_undecided).then(|| field.map_or("Not used", columns::Field::label));
        choice(visit, ("column", column), found, all).labelled(format_args!("Column “{column}”"))
    };
    meanings.into_iter().map(select).collect()
}

fn statuses(visit: &Visit, report: &Report) -> Vec<Field> {
    let select = |(word, life): (&String, &Option<Life>)| {
        let all = Life::ALL.iter().map(|it| (it.to_string(), it.to_string()));
        let field = choice(visit, ("status", word), life.map(Life::as_str), all);
        field.labelled(format_args!("Status “{word}”"))
    };
    report.statuses.iter().map(select).collect()
}

async fn matches(visit: &Visit, report: &Report) -> Result<Vec<Field>> {
    if !visit.may::<can::ReadProducts>() {
        return Ok(Vec::new());
    }
    let own = products::list(visit.permit().await?, ProductFilter::default(), everything()).await?;
    let (mut fields, mut seen) = (Vec::new(), BTreeSet::new());
    for it in report.matches.iter().take(MAX_MATCHES) {
        let product = own.items.iter().find(|own| Some(&own.slug) == it.product_slug.as_ref());
        let name = if it.product.is_empty() {
            "rows that name none".into()
        } else {
            format!("“{}”", it.product)
        };
        if seen.insert((&it.product, None)) {
            let all = own.items.iter().map(|it| (it.slug.to_string(), it.name.to_string()));
            let all = all.chain([(NONE.into(), "Leave these rows out".into())]);
            let field = choice(visit, ("product", &it.product), product.map(|it| &*it.name), all);
            fields.push(field.labelled(format_args!("Product of {name}")));
        }
        let Some(product) = product.filter(|_| seen.insert((&it.product, Some(&it.tier)))) else {
            continue;
        };
        let tiers = super::tiers::choices(visit, product.id).await?;
        let found = tiers.iter().find(|(slug, _)| Some(slug.as_str()) == it.policy_slug.as_deref());
        let found = found.map(|(_, name)| name.as_str()).or(it.policy_slug.as_deref());
        let theirs = format!("{}/{}", it.product, it.tier);
        let label = match it.tier.as_str() {
            "" => format!("Tier in {}", product.name),
            tier => format!("Tier of “{tier}” in {}", product.name),
        };
        let field = choice(visit, ("tier", &theirs), found, tiers.clone());
        fields.extend((!tiers.is_empty()).then(|| field.labelled(label)));
    }
    Ok(fields)
}

/// Without a report, only the header is known.
pub async fn form(visit: &Visit, header: Vec<String>, report: Option<&Report>) -> Result<Form> {
    let orders = [
        ("", "As the file shows"),
        (DateOrder::DayFirst.as_str(), "31/01/2030"),
        (DateOrder::MonthFirst.as_str(), "01/31/2030"),
    ];
    let mut fields = vec![
        Field::select("date_order", "Dates", orders),
        Field::text("encoding", "Encoding").hint("Such as windows-1252, if it is not Unicode."),
    ];
    if let Some(report) = report {
        fields.extend(matches(visit, report).await?);
        fields.extend(
            [statuses(visit, report), columns(visit, &report.meanings)].into_iter().flatten(),
        );
    } else {
        let unused = |column| Meaning { column, field: None, is_undecided: false };
        let named: Vec<_> = header.into_iter().filter(|it| !it.is_empty()).map(unused).collect();
        fields.extend(columns(visit, &named));
    }
    Ok(Form { submit: "Preview again", ..Form::filter(&visit.query, fields) })
}
