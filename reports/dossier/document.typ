// The house style. All content comes as JSON from document.py, and a string is never markup.
#let doc = json(bytes(sys.inputs.content))

#let ink = rgb("#1F3A56")
#let rule = rgb("#C4CCD4")
#let shade = rgb("#EDF1F5")
#let stamp = rgb("#A0449B")
#let tones = (pass: rgb("#1B7F3B"), fail: rgb("#C0392B"), warn: rgb("#A35F00"), muted: rgb("#555555"))

#let styled(cell, body) = {
  if type(cell) == str { body } else if cell.style in ("mono", "fine") {
    let size = if cell.style == "mono" { 0.9em } else { 5.9pt }
    text(font: ("DejaVu Sans Mono", ..doc.fonts), size: size, body)
  } else if cell.style == "bold" { strong(body) } else if cell.style == "muted" {
    text(fill: tones.muted, size: 0.92em, body)
  } else { text(fill: tones.at(cell.style), weight: "bold", body) }
}

#let words-of(cell) = {
  if type(cell) == array { cell.map(words-of).join("\n", default: "") } else if type(cell) == str {
    cell
  } else { cell.text }
}

// A word that is wider than its place may break anywhere, so that none runs off the page.
#let fitted(cell, width) = {
  if type(cell) == array { return cell.map(each => fitted(each, width)).join(linebreak()) }
  let pieces = words-of(cell).matches(regex("\S+|\s+")).map(found => {
    let word = found.text
    let wide = word.len() > 5 and measure(styled(cell, word)).width > width
    if wide { word.clusters().map(box).join() } else { word }
  })
  styled(cell, pieces.join())
}

#let fit(cell) = {
  if words-of(cell).contains(regex("\S{9}")) {
    layout(place => fitted(cell, place.width))
  } else if type(cell) == array { cell.map(fit).join(linebreak()) } else {
    styled(cell, words-of(cell))
  }
}

// The same for words that run on from a number, and have the whole width of the page.
#let wrapped(words) = {
  show regex("\S{45,}"): word => word.text.clusters().map(box).join()
  words
}

#let is-long(rows) = words-of(rows).len() > 550 or words-of(rows).split("\n").len() > 45

// A row stays on one page, unless it might be too tall for any.
#let cells(row) = {
  let tall = row.map(words-of).any(words => words.len() > 400 or words.split("\n").len() > 14)
  row.map(cell => table.cell(breakable: tall, fit(cell)))
}

// For the margins, which cannot grow. The first page has the same words in full.
#let shortened(words, most) = {
  let letters = words.replace("\n", " ").clusters()
  if letters.len() > most { letters.slice(0, most - 1).join() + "…" } else { letters.join(default: "") }
}

#let logo(height) = if doc.logo != none {
  let picture = image.with(bytes(doc.logo))
  context if measure(picture(height: height)).width > 4 * height {
    picture(width: 4 * height)
  } else { picture(height: height) }
}

#let simulated = if doc.simulated {
  box(fill: stamp, inset: (x: 9pt, y: 5pt), text(11pt, white, weight: "bold")[SIMULATED])
}

#set document(title: doc.title + ": " + doc.subtitle)
#set document(author: doc.lab.name) if doc.lab.name != ""
#set text(font: doc.fonts, fallback: false, size: 8.5pt, ligatures: false, hyphenate: false)
#set par(leading: 0.6em, spacing: 1.1em)
#set page(
  paper: "a4",
  margin: (x: 19mm, top: 27mm, bottom: 21mm),
  header: {
    set text(size: 7.5pt)
    grid(
      columns: (1fr, auto, 1fr),
      align: (left + horizon, center + horizon, right + horizon),
      column-gutter: 8pt,
      context if here().page() > 1 {
        grid(
          columns: (auto, 1fr),
          column-gutter: if doc.logo == none { 0pt } else { 6pt },
          logo(7mm), strong(fit(shortened(doc.lab.name, 60))),
        )
      },
      simulated,
      fit((doc.title, shortened(doc.lab.number, 60)).filter(each => each != "")),
    )
    v(-4pt)
    line(length: 100%, stroke: 0.5pt + rule)
  },
  footer: {
    set text(size: 7pt, fill: tones.muted)
    line(length: 100%, stroke: 0.5pt + rule)
    v(-3pt)
    grid(
      columns: (1fr, auto),
      column-gutter: 12pt,
      fit(shortened(doc.footer, 170)), context [Page #here().page() of #counter(page).final().first()],
    )
  },
)

#set heading(numbering: "1.1")
#show heading: set text(fill: ink)
#show heading.where(level: 1): set text(size: 11.5pt)
#show heading.where(level: 1): set block(above: 20pt, below: 9pt)
#show heading.where(level: 2): set text(size: 9.5pt)
#show heading.where(level: 2): set block(above: 17pt, below: 8pt)
#show heading.where(level: 3): set text(size: 8.8pt)
#show heading.where(level: 3): set block(above: 14pt, below: 7pt)
#show figure.caption: set text(size: 7.5pt, fill: tones.muted)
#set figure(gap: 4pt)
#show table: set text(size: 7.8pt)
#set table(inset: (x: 4pt, y: 4pt), stroke: (_, _) => (bottom: 0.4pt + rule))

#let heading-row(words) = table.header(
  ..words.map(each => table.cell(fill: shade, text(weight: "bold", fill: ink, each))),
)

// A row of one cell, in a wider table, heads the rows below it and stays with the first of them.
#let body-row(row, columns) = if row.len() == 1 and columns > 1 {
  (table.header(level: 2, table.cell(colspan: columns, text(weight: "bold", fill: ink, fit(row.first())))),)
} else { cells(row) }

#let draw = (
  HeadingBlock: it => {
    if it.new_page { pagebreak(weak: true) }
    heading(level: it.level, wrapped(it.text))
  },
  Paragraph: it => block(sticky: words-of(it.text).len() in range(40, 700) or words-of(it.text).ends-with(":"), fit(it.text)),
  Notice: it => {
    let colour = tones.at(it.tone)
    block(width: 100%, inset: 9pt, fill: colour.lighten(92%), stroke: (left: 3pt + colour), {
      block(below: 8pt, sticky: true, text(size: 11pt, weight: "bold", fill: colour, fit(it.title)))
      fit(it.text)
    })
  },
  Facts: it => block(sticky: it.sticky, breakable: it.rows.len() > 6 or is-long(it.rows), table(
    columns: (40mm, 1fr),
    inset: (x: 4pt, y: 3.4pt),
    ..it.rows.map(((name, value)) => cells(((text: name, style: "muted"), value))).flatten(),
  )),
  TableBlock: it => block(sticky: it.sticky, breakable: it.rows.len() > 9 or is-long(it.rows), table(
    columns: if it.widths == () { (1fr,) * it.headings.len() } else { it.widths.map(w => w * 1fr) },
    align: it.headings.map(each => if each in it.right { right } else { left }),
    heading-row(it.headings),
    ..it.rows.map(row => body-row(row, it.headings.len())).flatten(),
  )),
  Figure: it => {
    let picture = image(bytes(it.image), width: it.width * 100%)
    let caption = if it.caption != "" { wrapped(it.caption) }
    let numbering = if it.caption != "" { "1" }
    block(width: 100%, sticky: it.sticky, figure(picture, caption: caption, numbering: numbering))
  },
  Approvals: it => block(breakable: false, table(
    columns: (1fr, 1.6fr, 1.2fr, 1.8fr, 1fr),
    rows: (auto, 11mm),
    align: horizon,
    stroke: 0.4pt + rule,
    heading-row(("", "Name", "Function", "Signature", "Date")),
    ..it.roles.map(role => (role, "", "", "", "")).flatten(),
  )),
)

#if doc.logo != none or doc.lab.name + doc.lab.address != "" {
  grid(
    columns: (auto, 1fr),
    align: horizon,
    column-gutter: if doc.logo == none { 0pt } else { 10pt },
    logo(14mm),
    {
      block(below: 6pt, text(size: 11pt, weight: "bold", fill: ink, fit(doc.lab.name)))
      text(fill: tones.muted, fit(doc.lab.address))
    },
  )
  v(6pt)
}
#block(below: 10pt, text(size: 20pt, weight: "bold", fill: ink, fit(doc.title)))
#block(below: 8pt, text(size: 11pt, fit(doc.subtitle)))
#if doc.lab.number != "" { block(fit("Document number " + doc.lab.number)) }
#v(4pt)

#for each in doc.blocks { draw.at(each.kind)(each) }

#set text(size: 7.5pt, fill: tones.muted)
#if doc.colophon != "" { block(above: 14pt, doc.colophon) }
// Placed, so that it needs no room and never starts a page of its own.
#place(center, dy: 5pt)[End of document]
