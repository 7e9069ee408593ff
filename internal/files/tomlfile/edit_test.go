package tomlfile

import (
	"reflect"
	"strings"
	"testing"
)

func TestEditChangesOnlyTheValue(t *testing.T) {
	for _, c := range []struct{ name, document, key, value, want string }{
		{"comments stay lined up", "[a]\nk = 1      # N/m\nc = 2      # k = 1\n", "a.k", "1.25", "[a]\nk = 1.25   # N/m\nc = 2      # k = 1\n"},
		{"the same key elsewhere", "[b]\nk = 1\n[a]\nk = 1", "a.k", "2", "[b]\nk = 1\n[a]\nk = 2"},
		{"inline", "[a]\np = {m = 1, k = 2} # both\n", "a.p.k", "3", "[a]\np = {m = 1, k = 3} # both\n"},
		{"dotted and quoted", "a . \"p\".'k' = 1\n", "a.p.k", "3", "a . \"p\".'k' = 3\n"},
		{"comments in an array", "Q = [\n  1, # x [m]\n  1, # v\n]\n", "Q", "[2, 3]", "Q = [\n  2, # x [m]\n  3, # v\n]\n"},
		{"another shape", "Q = \"diag([1 2])\" # both\n", "Q", "[2, 3]", "Q = [2, 3] # both\n"},
		{"a string that looks like keys", "s = '''\n[a]\nk = 1'''\n[a]\nk = 1\n", "a.k", "2", "s = '''\n[a]\nk = 1'''\n[a]\nk = 2\n"},
		{"a new key", "[a]\nk = 1 # one\n\n# Next.\n[b]\n", "a.c", "2", "[a]\nk = 1 # one\nc = 2\n\n# Next.\n[b]\n"},
		{"in an empty table", "[a] # none", "a.c", "2", "[a] # none\nc = 2\n"},
		{"a new table", "[a]\nk = 1", "b.c", "2", "[a]\nk = 1\n\n[b]\nc = 2\n"},
		{"beside dotted keys", "a.k = 1\n[b]\n", "a.c", "2", "a.k = 1\na.c = 2\n[b]\n"},
		{"in braces", "a = { k = 1 }\n", "a.c", "2", "a = { k = 1, c = 2 }\n"},
		{"in empty braces", "a = {}\n", "a.c", "2", "a = {c = 2}\n"},
		{"above a deeper table", "[a.b]\nk = 1\n", "a.c", "2", "[a.b]\nk = 1\n\n[a]\nc = 2\n"},
		{"at the root", "[a]\n", "format", "2", "format = 2\n[a]\n"},
	} {
		if got, err := Edit(c.document, strings.Split(c.key, "."), c.value); err != nil || got != c.want {
			t.Errorf("%s: got %q, %v; want %q", c.name, got, err, c.want)
		}
	}
}

func TestRenameKeepsThePlace(t *testing.T) {
	got := Rename("game.R = 1        # sensors\nR = 2\n", []string{"game", "R"}, "v_std")
	if want := "game.v_std = 1    # sensors\nR = 2\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// An edit that succeeds must mean what the same change to the parsed tree means.
func FuzzEdit(f *testing.F) {
	for _, seed := range []string{"", "[a]\nk = [1, 2] # c", "a = {k = 'x', j = [{k = 1}]}", "a.j = 1979-05-27 07:32:00\n[[b]]\nk = \"\"\"\"\"\"\""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, document string) {
		edited, err := Edit(document, []string{"a", "k"}, "[3, 4]")
		want, _ := Parse("", document)
		if err != nil || strings.Contains(document, "nan") || Set(want, "a.k", []any{int64(3), int64(4)}) != nil {
			return
		}
		if got, _ := Parse("", edited); !reflect.DeepEqual(got, want) {
			t.Errorf("%q became %q", document, edited)
		}
	})
}
