package signals

// Part returns a copy of the rows from first up to, but without, end. For all rows it returns the table itself.
func (t *Table) Part(first, end int) *Table {
	if first == 0 && end == t.rows {
		return t
	}
	part := &Table{Name: t.Name, Scored: t.Scored, layout: t.layout, hasStd: t.hasStd}
	for k := first; k < end; k++ {
		row := t.Row(k)
		part.add(&row)
	}
	return part
}
