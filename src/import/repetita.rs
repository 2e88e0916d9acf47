//! REPETITA's graphs. A node's id is its row number, by which demands name it.

use itertools::Itertools;

use super::database::{Adjacency, Database};

type Row<'a> = (usize, Vec<&'a str>);

pub fn read(text: &str, database: &mut Database) -> Result<(), String> {
    let rows = (1..).zip(text.lines()).map(|(number, line)| (number, line.split_whitespace().collect_vec()));
    let mut rows = rows.filter(|(_, words)| !words.is_empty());
    let nodes = section("NODES", &mut rows)?;
    for (id, (line, words)) in nodes.iter().enumerate() {
        let [label, _, _] = words[..] else { return Err(format!("line {line} is not `label x y`")) };
        database.router(&id.to_string()).name = Some(label.into());
    }
    for (line, words) in section("EDGES", &mut rows)? {
        let numbers = words[1..].iter().map(|word| word.parse::<u64>().ok()).collect::<Option<Vec<_>>>();
        let Some(&[from, to, weight, kbps, delay]) = numbers.as_deref() else {
            return Err(format!("line {line} is not `label src dest weight bw delay`"));
        };
        if from.max(to) >= nodes.len() as u64 {
            return Err(format!("line {line} names node {}, and there are {}", from.max(to), nodes.len()));
        }
        let plain = database.adjacency(&from.to_string(), &to.to_string(), 0, false);
        let bandwidth = Some(kbps.saturating_mul(1000));
        database.adjacencies.push(Adjacency { igp: Some(weight), delay: Some(delay), bandwidth, ..plain });
    }
    Ok(())
}

fn section<'a>(name: &str, rows: &mut impl Iterator<Item = Row<'a>>) -> Result<Vec<Row<'a>>, String> {
    let count = rows.next().filter(|(_, words)| words[0] == name).and_then(|(_, words)| words.get(1)?.parse().ok());
    let count = count.ok_or_else(|| format!("`{name}` and a count are missing"))?;
    let mut found = Vec::new();
    rows.skip(1).take(count).for_each(|row| found.push(row));
    if found.len() < count {
        Err(format!("it is cut short: it has {} of {count} {name}", found.len()))
    } else {
        Ok(found)
    }
}
