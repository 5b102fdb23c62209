package corpus

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// Several corpora may share an OUT, as the splits of one do. Journals and marks know each by the way
// from OUT to it, and each manifest counts as a corpus, alone or among others.

// wayFrom returns a path as seen from a folder, which stays true when both are moved together.
func wayFrom(folder, path string) string {
	way, err := filepath.Rel(resolve(folder), resolve(path))
	if err != nil {
		return resolve(path)
	}
	return filepath.ToSlash(way)
}

// givenListings returns those that are an IN.
func (c *Corpus) givenListings() []*listing {
	if c.Kind != Listing {
		return nil
	}
	return c.listings
}

func (r *Run) findSources() {
	r.sources = map[*listing]string{nil: wayFrom(r.Out, r.Corpus.Path)}
	for _, l := range r.Corpus.givenListings() {
		r.sources[l] = wayFrom(r.Out, l.path)
	}
}

// sourceOf returns the way to a listing that is an IN, and for any other or nil that to the corpus.
func (r *Run) sourceOf(l *listing) string {
	if way, given := r.sources[l]; given {
		return way
	}
	return r.sources[nil]
}

func (r *Run) isSource(way string) bool {
	for l, own := range r.sources {
		if own == way && (l != nil || r.Corpus.Kind != Listing) { // manifests are not the folder that holds them
			return true
		}
	}
	return false
}

// listingNamed returns the IN that comes out under a name, or nil.
func (r *Run) listingNamed(name string) *listing {
	given := r.Corpus.givenListings()
	if i := slices.IndexFunc(given, func(l *listing) bool { return folded(l.name) == folded(name) }); i >= 0 {
		return given[i]
	}
	return nil
}

// avoidNeighbours moves a listing's outputs to a folder of its own where their names are those of
// other files, which another corpus's table in OUT still names.
func (r *Run) avoidNeighbours() {
	neighbours := map[string]bool{}
	for name, m := range r.marks() {
		if !r.isSource(m.Corpus) && !r.isRunManifest(name) && r.listingNamed(name) == nil && exists(r.Out, name) {
			neighbours[m.Corpus] = true
		}
	}
	if r.Corpus.Kind != Listing || len(neighbours) == 0 {
		return
	}
	used := map[string]bool{}
	for _, name := range r.Names {
		used[folded(name)] = true
	}
	for i, name := range r.Names {
		folder := stem(strings.TrimSuffix(r.Items[i].listing.name, ".gz"))
		for n := 1; r.isNeighbours(i, neighbours) || n > 1 && used[folded(r.Names[i])]; n++ {
			r.Names[i] = filepath.Join(folder, name)
			if n > 1 || folder == r.Items[i].listing.name {
				r.Names[i] = filepath.Join(fmt.Sprintf("%s.%d", folder, n), name)
			}
		}
		used[folded(r.Names[i])] = true
	}
}

// isNeighbours reports whether the file under an item's name is another corpus's, and not the same work.
func (r *Run) isNeighbours(i int, neighbours map[string]bool) bool {
	written := fileStamp(r.path(r.task(i)))
	return written != "" && slices.ContainsFunc(r.past[digest(r.Names[i])], func(e entry) bool {
		return e.Written == written && neighbours[e.Corpus] && e.Job != r.job(r.Items[i])
	})
}
