package main

import "testing"

func TestEachCreditStandsOnce(t *testing.T) {
	for _, c := range []struct{ own, earlier, want string }{
		{"Mine.", "", "Mine."},
		{"", "Theirs.", "Theirs."},
		{"Mine.", "Theirs.", "Mine. Theirs."},
		{"Mine. Theirs.", "Theirs.", "Mine. Theirs."},
		{"Mine.", "Mine. Theirs.", "Mine. Theirs."},
	} {
		flags := refineFlags{fromCredit: c.earlier}
		got := flags.credit(c.own)
		if got != c.want {
			t.Errorf("%q after %q gives %q, want %q", c.own, c.earlier, got, c.want)
		}
	}
}
