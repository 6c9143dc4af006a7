//! Changes to MeTTa and JSON text that keep its brackets balanced.

use std::ops::Range;

use fastrand::Rng;

/// Atoms and fragments at the edges of what is accepted, separated by spaces.
const ODDITIES: &str = r#"$x $y $_ () (()) &self Empty NotReducible Error True False Atom Expression Variable
Number Bool %Undefined% -> = : := ... , ! 0 1 -1 2 64 65536 4294967296 4611686018427387903 -4611686018427387904
9223372036854775808 0.0 -0.0 0.5 1e308 1e-320 1e999 "" "{}" "é\n" "\u{0}" "\ud800" 'c' null true [] {}"#;

/// Forms that the compiler or the scheduler treats specially. `@` is the old part, and `?` any other.
const FORMS: &[&str] = &[
    "(superpose (@ ?))",
    "(hyperpose (@ ?))",
    "(collapse @)",
    "(once @)",
    "(limit 2 @)",
    "(if ? @ ?)",
    "(let $x @ ?)",
    "(let ? ? @)",
    "(let* ((? ?) ($y @)) ?)",
    "(case @ ((? ?) (Empty ?) ($x ?)))",
    "(unify ? ? @ ?)",
    "(chain (eval @) $x ?)",
    "(function (chain @ $x (return $x)))",
    "(chain (collapse-bind @) $x (superpose-bind $x))",
    "(metta @ ? &self)",
    "((|-> ($x) @) ?)",
    "(match &self ? @)",
    "(let $_ (add-atom &self (= ? ?)) @)",
    "(let $_ (add-atom &self (: ? ?)) @)",
    "(let $_ (remove-atom &self ?) @)",
    "(Error @ ?)",
];

/// Statements that change the meaning of those after them.
const STATEMENTS: &[&str] = &[
    "!?",
    "(= ? ?)",
    "(= (f $x $y) ?) !(f ? ?)",
    "(: ? ?)",
    "(: ? (-> ? ?))",
    "(: ? (-> $t ? $t))",
    "!(bind! ? ?)",
    "!(pragma! search fair)",
    "!(pragma! rules first-match)",
    "!(pragma! patterns extended)",
    "!(pragma! type-check auto)",
    "!(pragma! interpreter bare-minimal)",
    "!(pragma! max-stack-depth 5)",
];

/// Where each word, string and bracketed group lies.
fn parts(text: &[u8]) -> Vec<Range<usize>> {
    let is_separator = |byte: &u8| byte.is_ascii_whitespace() || b"()[]{}\",".contains(byte);
    let (mut parts, mut open, mut at) = (Vec::new(), Vec::new(), 0);
    while let Some(byte) = text.get(at) {
        let start = at;
        at += 1;
        match byte {
            b'(' | b'[' | b'{' => open.push(start),
            b')' | b']' | b'}' => parts.extend(open.pop().map(|start| start..at)),
            b';' => at += text[at..].iter().take_while(|&&byte| byte != b'\n').count(),
            b'"' => {
                while let Some(&byte) = text.get(at).filter(|&&byte| byte != b'"') {
                    at += if byte == b'\\' { 2 } else { 1 };
                }
                at = text.len().min(at + 1);
                parts.push(start..at);
            }
            _ if is_separator(byte) => {}
            _ => {
                at += text[at..].iter().take_while(|byte| !is_separator(byte)).count();
                parts.push(start..at);
            }
        }
    }
    parts
}

/// A supply of parts to put into a text.
struct Donor<'a> {
    text: &'a [u8],
    parts: Vec<Range<usize>>,
}

impl Donor<'_> {
    fn any(&self, random: &mut Rng) -> &[u8] {
        match random.choice(&self.parts) {
            Some(part) if random.u8(..4) > 0 => &self.text[part.clone()],
            _ => random.choice(ODDITIES.split_whitespace().collect::<Vec<_>>()).unwrap().as_bytes(),
        }
    }

    /// A part that starts with the same bracket or quote as `old`, if one turns up.
    fn like(&self, old: &[u8], random: &mut Rng) -> &[u8] {
        let alike = (0..8).map(|_| self.any(random)).find(|part| part[0] == old[0]);
        alike.unwrap_or_else(|| self.any(random))
    }

    fn fill(&self, template: &str, old: &[u8], random: &mut Rng) -> Vec<u8> {
        let pieces = template.as_bytes().chunks(1).map(|piece| match piece {
            b"@" => old,
            b"?" => self.any(random),
            _ => piece,
        });
        pieces.flatten().copied().collect()
    }
}

/// Changes one part of `text`, with parts of `other` and with the library's `names`, which JSON has none of.
pub fn mutate(text: &[u8], other: &[u8], names: &[String], random: &mut Rng) -> Option<Vec<u8>> {
    let (mut place, donor) = (random.choice(parts(text))?, Donor { text: other, parts: parts(other) });
    let (old, name) = (&text[place.clone()], random.choice(names));
    let template = match (random.u8(..10), name) {
        (0, _) => String::new(),
        (1, None) => "@, ?".into(),
        (1, _) => "@ ?".into(),
        (2, Some(name)) => name.clone(),
        (3, Some(name)) => format!("({name}{})", random.choice([" @", " @ ?", " ? @", " ? ? @", " @ ? ?"])?),
        (4 | 5, Some(_)) => random.choice(FORMS)?.to_string(),
        (6, Some(_)) => {
            let line_ends = (0..text.len()).filter(|&at| text[at] == b'\n');
            let end = random.choice(line_ends.chain([0, text.len()]).collect::<Vec<_>>())?;
            place = end..end;
            format!("\n{}\n", random.choice(STATEMENTS)?)
        }
        (7, _) => "?".into(),
        _ => return Some([&text[..place.start], donor.like(old, random), &text[place.end..]].concat()),
    };
    Some([&text[..place.start], &donor.fill(&template, old, random), &text[place.end..]].concat())
}
