//! A report as one page, with no script and nothing to fetch.

use super::timeline::{self, Bar, Stretch, COLUMNS, FULL};
use super::{Comparison, Count, Summary};
use crate::activity::{share, Interval, LockTotal};
use crate::date::format_utc;
use crate::duration::format_ms;
use crate::recording::Recording;
use crate::text;
use std::cmp::Ordering;
use std::fmt::{self, Display, Write};

const STYLE: &str = include_str!("style.css");
const LOCK_LANES: usize = 12;
const WAKE_LANES: usize = 5;
const TABLE_ROWS: usize = 50;
const LONGEST_NAME: usize = 300;

/// Other people's text, written so that it is text both in an element and in an attribute.
struct Text<'a>(&'a str);

impl Display for Text<'_> {
    fn fmt(&self, page: &mut fmt::Formatter) -> fmt::Result {
        text::escape_markup(&text::truncate(&text::escape(self.0), LONGEST_NAME)).fmt(page)
    }
}

/// The page for one recording, or for two: before and after. Each comes with its file's name.
pub struct Page<'a>(pub &'a [(String, Recording)]);

impl Display for Page<'_> {
    fn fmt(&self, page: &mut fmt::Formatter) -> fmt::Result {
        let names: Vec<_> = self.0.iter().map(|(name, _)| name.as_str()).collect();
        write!(
            page,
            "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>Sleep report: {}</title>\n<style>\n{STYLE}</style>\n<main>\n",
            Text(&names.join(" and "))
        )?;
        let summaries: Vec<_> =
            self.0.iter().map(|(_, recording)| Summary::of(recording)).collect();
        let mut titles = ["Sleep report"; 2];
        if let [before, after] = &summaries[..] {
            comparison(page, &Comparison::new(before, after))?;
            titles = ["Before", "After"];
        }
        for (((name, recording), summary), title) in self.0.iter().zip(&summaries).zip(titles) {
            writeln!(page, "<h1>{title}: {}</h1>", Text(name))?;
            introduction(page, recording, summary)?;
            lanes(page, recording, summary)?;
            offenders(page, summary)?;
            page.write_str("<div class=\"pair\">\n")?;
            counts(page, "Wake causes", "Cause", &summary.wakes, summary)?;
            counts(page, "Failed attempts", "Step", &summary.failures, summary)?;
            page.write_str("</div>\n")?;
            for note in &summary.notes {
                writeln!(page, "<p class=\"quiet\">{}</p>", Text(note))?;
            }
        }
        page.write_str("</main></html>\n")
    }
}

fn introduction(page: &mut impl Write, recording: &Recording, summary: &Summary) -> fmt::Result {
    let header = &recording.header;
    let mut facts = vec![format!(
        "{} from {}",
        format_ms(summary.duration_ms),
        format_utc(header.started_unix_ms)
    )];
    facts.extend(header.host.clone().filter(|host| host != "(none)"));
    facts.extend(header.kernel.as_ref().map(|release| format!("Linux {release}")));
    writeln!(page, "<p class=\"quiet\">{}</p>\n<dl>", Text(&facts.join(" · ")))?;
    for (label, figure) in [
        ("asleep", format!("{:.1}%", summary.percent(summary.asleep_ms))),
        ("awake", format_ms(summary.awake_ms)),
        ("awake with no lock, at least", format_ms(summary.unlocked_ms)),
        ("wake-ups", summary.suspends.to_string()),
        ("failed attempts", summary.failed_suspends.to_string()),
    ] {
        writeln!(page, "<div><dt>{label}</dt><dd>{figure}</dd></div>")?;
    }
    page.write_str("</dl>\n")
}

fn lanes(page: &mut impl Write, recording: &Recording, summary: &Summary) -> fmt::Result {
    page.write_str(
        "<h2>Timeline <small><i class=\"awake\"></i>awake <i class=\"asleep\"></i>asleep · \
         a bar's height is its share of that time</small></h2>\n<div class=\"timeline\">\n",
    )?;
    let covered = timeline::shares(recording, |interval| Some(Stretch::whole(interval)));
    let awake = timeline::shares(recording, |i| Some(Stretch::awake(i, i.awake_ms)));
    lane(
        page,
        recording,
        ("device", "awake and asleep"),
        &[("asleep", covered), ("awake", awake)],
    )?;

    let mut locks: Vec<_> = summary.locks.iter().take(LOCK_LANES).collect();
    locks.sort_by_key(|lock| lock.layer);
    for LockTotal { name, layer, .. } in locks {
        let held = timeline::shares(recording, |interval| {
            let lock = interval.locks.iter().find(|l| l.layer == *layer && l.name == *name)?;
            Some(Stretch::awake(interval, lock.held_ms))
        });
        lane(page, recording, (layer.name(), name), &[(layer.name(), held)])?;
    }
    for Count { name, .. } in summary.wakes.iter().take(WAKE_LANES) {
        let woken = timeline::marks(recording, |interval| interval.wakes.contains_key(name));
        lane(page, recording, ("woken by", name), &[("wake", woken)])?;
    }
    if summary.failed_suspends > 0 {
        let failed = |interval: &Interval| {
            (!interval.failures.is_empty()).then(|| Stretch::awake(interval, interval.awake_ms))
        };
        let failed = timeline::shares(recording, failed);
        lane(page, recording, ("failed", "suspend attempts"), &[("failure", failed)])?;
    }

    page.write_str("<div class=\"axis\">")?;
    for ms in timeline::ticks(recording.end_ms()) {
        let label = if ms == 0 { "start".to_owned() } else { format_ms(ms).replace(".0s", "s") };
        write!(page, "<span style=\"left:{:.2}%\">{label}</span>", share(ms, recording.end_ms()))?;
    }
    page.write_str("</div></div>\n")
}

fn lane(
    page: &mut impl Write,
    recording: &Recording,
    (kind, name): (&str, &str),
    series: &[(&str, Vec<Bar>)],
) -> fmt::Result {
    let name = Text(name);
    write!(
        page,
        "<span class=\"quiet\">{kind}</span><span class=\"label\" title=\"{name}\">{name}</span>\
         <svg viewBox=\"0 0 {COLUMNS} {FULL}\" preserveAspectRatio=\"none\" role=\"img\" \
         aria-label=\"{kind} {name} over time\">"
    )?;
    let time = |column: usize| format_ms(recording.end_ms() * column as u64 / COLUMNS as u64);
    for (class, bars) in series {
        write!(page, "<g class=\"{class}\">")?;
        for Bar { column, width, height } in bars {
            write!(
                page,
                "<rect x=\"{column}\" y=\"{}\" width=\"{width}\" height=\"{height}\">",
                FULL - height
            )?;
            // The band behind spans the whole recording, so its times say nothing.
            if *class != "asleep" {
                write!(page, "<title>{} to {}</title>", time(*column), time(column + width))?;
            }
            page.write_str("</rect>")?;
        }
        page.write_str("</g>")?;
    }
    page.write_str("</svg>\n")
}

/// Writes a table of up to [`TABLE_ROWS`] rows, each given as its cells' markup.
fn table(
    page: &mut impl Write,
    heading: &str,
    rows: impl ExactSizeIterator<Item = String>,
) -> fmt::Result {
    let count = rows.len();
    if count == 0 {
        return page.write_str("<p class=\"quiet\">None.</p>\n");
    }
    writeln!(page, "<table><tr>{heading}</tr>")?;
    rows.take(TABLE_ROWS).try_for_each(|cells| writeln!(page, "<tr>{cells}</tr>"))?;
    page.write_str("</table>\n")?;
    if count > TABLE_ROWS {
        let more = count - TABLE_ROWS;
        writeln!(page, "<p class=\"quiet\">{more} more; <code>--json</code> has them all.</p>")?;
    }
    Ok(())
}

fn offenders(page: &mut impl Write, summary: &Summary) -> fmt::Result {
    page.write_str("<h2>Top offenders</h2>\n")?;
    let heading =
        "<th>Lock<th>Layer<th class=\"holder\">Holder<th class=\"n\">Taken<th class=\"n\">Held\
                   <th class=\"n\">Of time awake<th class=\"bar\">";
    let row = |lock: &LockTotal| {
        let (layer, percent) = (lock.layer.name(), share(lock.held_ms, summary.awake_ms));
        format!(
            "<td class=\"name\">{}<td>{layer}<td class=\"holder\">{}<td class=\"n\">{}\
             <td class=\"n\">{}<td class=\"n\">{percent:.1}%\
             <td class=\"bar\"><i class=\"{layer}\" style=\"width:{percent:.1}%\"></i>",
            Text(&lock.name),
            Text(&lock.holder_text()),
            lock.taken,
            format_ms(lock.held_ms),
        )
    };
    table(page, heading, summary.locks.iter().map(row))
}

fn counts(
    page: &mut impl Write,
    title: &str,
    subject: &str,
    counts: &[Count],
    summary: &Summary,
) -> fmt::Result {
    writeln!(page, "<section><h2>{title}</h2>")?;
    let row = |Count { name, count }: &Count| {
        let (name, period) = (Text(name), summary.period(*count));
        format!("<td class=\"name\">{name}<td class=\"n\">{count}<td class=\"n\">{period}")
    };
    let heading = format!("<th>{subject}<th class=\"n\">Count<th class=\"n\">Once every");
    table(page, &heading, counts.iter().map(row))?;
    page.write_str("</section>\n")
}

fn comparison(page: &mut impl Write, comparison: &Comparison) -> fmt::Result {
    page.write_str("<h1>What changed</h1>\n")?;
    for (title, changes) in comparison.sections().into_iter().filter(|(_, all)| !all.is_empty()) {
        let columns = ["Before", "After", "Change"].map(|h| format!("<th class=\"n even\">{h}"));
        let rows = changes.iter().map(|change| {
            let [before, after, difference] = change.cells();
            let verdict = match change.direction() {
                Ordering::Less => "better",
                Ordering::Equal => "quiet",
                Ordering::Greater => "worse",
            };
            format!(
                "<td class=\"name\">{} <span class=\"quiet\">{}</span><td class=\"n\">{before}\
                 <td class=\"n\">{after}<td class=\"n {verdict}\">{difference}",
                Text(&change.name),
                change.layer.map_or("", |layer| layer.name()),
            )
        });
        table(page, &format!("<th>{title}{}", columns.concat()), rows)?;
    }
    Ok(())
}
