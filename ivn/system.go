// Package ivn trains and runs recognizers that are built for enhanced speech: a reference GMM and
// HMMs, retrained together by irrelevant variability normalisation (Du and Huo, "A VTS-based feature
// compensation approach to noisy speech recognition using mixture models of distortion", section 3).
//
// Most programs need only package enhance. This one is for those that build their own methods
// or recognizers from its parts.
package ivn

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/vts-speech/enhance/enhance"
	"github.com/vts-speech/enhance/frontend"
	"github.com/vts-speech/enhance/gmm"
	"github.com/vts-speech/enhance/hmm"
	"github.com/vts-speech/enhance/internal/engine"
	"github.com/vts-speech/enhance/internal/ground/atomicfile"
	"github.com/vts-speech/enhance/internal/ground/fault"
	"github.com/vts-speech/enhance/internal/ground/lexfile"
)

// System is a trained recognizer, but for its language model.
type System struct {
	FrontEnd  frontend.Config
	Method    enhance.Method // that it was trained with
	Rounds    int            // of IVN; 0 is plain ML training
	Reference *gmm.Model
	HMMs      *hmm.Set
	Lexicon   *hmm.Lexicon

	fingerprint string // of its training's settings and inputs
	version1    bool   // it was trained with the methods of format version 1
}

const (
	systemVersion = 2 // Load also reads version 1
	indexFile     = "system.json"
	referenceFile = "reference.model"
	hmmFile       = "hmmdefs"
	lexiconFile   = "lexicon.txt"
)

// index is written last, and ties the other files together by their checksums.
type index struct {
	Version     int
	FrontEnd    frontend.Config
	Method      enhance.Method
	Rounds      int
	Fingerprint string
	SHA256      map[string]string
	// MethodsOfVersion1 marks a system of that version which was saved again.
	MethodsOfVersion1 bool `json:",omitempty"`
}

func checksum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

func (s *System) validate() error {
	if s == nil || s.Reference == nil || s.HMMs == nil || s.Lexicon == nil {
		return errors.New("a system needs a reference model, HMMs and a lexicon")
	}
	if err := errors.Join(s.FrontEnd.Validate(), engine.Settings(s.Method).Validate(), s.Reference.Check(s.FrontEnd.Analysis)); err != nil {
		return err
	}
	if s.HMMs.Gaussians.Dim != s.FrontEnd.Dim() {
		return fmt.Errorf("the HMMs take %d features, and the front end makes %d", s.HMMs.Gaussians.Dim, s.FrontEnd.Dim())
	}
	return nil
}

// Save writes the system into a folder, which then needs nothing else.
func (s *System) Save(dir string) error {
	if err := s.validate(); err != nil {
		return err
	}
	var hmms, lexicon bytes.Buffer
	reference, err := s.Reference.MarshalBinary()
	if err := errors.Join(err, s.HMMs.WriteHTK(&hmms), s.Lexicon.Write(&lexicon)); err != nil {
		return err
	}
	ix := index{systemVersion, s.FrontEnd, s.Method, s.Rounds, s.fingerprint, map[string]string{}, s.version1}
	for name, data := range map[string][]byte{referenceFile: reference, hmmFile: hmms.Bytes(), lexiconFile: lexicon.Bytes()} {
		if err := atomicfile.WriteBytes(filepath.Join(dir, name), data); err != nil {
			return err
		}
		if name != lexiconFile { // users may add words
			ix.SHA256[name] = checksum(data)
		}
	}
	text, err := json.MarshalIndent(ix, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.WriteBytes(filepath.Join(dir, indexFile), append(text, '\n'))
}

func readIndex(dir string) (ix index, err error) {
	path := filepath.Join(dir, indexFile)
	text, err := os.ReadFile(path)
	if err != nil {
		return ix, fmt.Errorf("%s is not a finished system: %w", dir, err)
	}
	if err := json.Unmarshal(text, &ix); err != nil {
		return ix, fmt.Errorf("%s: %w", path, err)
	}
	if ix.Version < 1 || ix.Version > systemVersion {
		return ix, fault.Errorf(fault.ErrVersion, "%s: system format version %d is unknown to this release, which reads up to version %d", path, ix.Version, systemVersion)
	}
	return ix, nil
}

func readLexicon(path string, data []byte, version int) (*hmm.Lexicon, error) {
	if version > 1 {
		return hmm.ReadLexicon(path, bytes.NewReader(data))
	}
	text, err := lexfile.UpgradeVersion1(path, bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	return hmm.ReadLexicon(path, strings.NewReader(text))
}

// Load reads a system's folder.
func Load(dir string) (*System, error) {
	ix, err := readIndex(dir)
	if err != nil {
		return nil, err
	}
	s := &System{FrontEnd: ix.FrontEnd, Method: ix.Method, Rounds: ix.Rounds, fingerprint: ix.Fingerprint}
	s.version1 = ix.Version == 1 || ix.MethodsOfVersion1
	for _, name := range []string{referenceFile, hmmFile, lexiconFile} {
		path := filepath.Join(dir, name)
		data, err := os.ReadFile(path)
		switch {
		case err != nil:
		case name == lexiconFile:
			s.Lexicon, err = readLexicon(path, data, ix.Version)
		case name == hmmFile:
			s.HMMs, err = hmm.ReadHTK(path, bytes.NewReader(data))
		default:
			s.Reference, err = gmm.Load(path)
		}
		if err != nil {
			return nil, err
		}
		if name != lexiconFile && checksum(data) != ix.SHA256[name] {
			return nil, fault.Errorf(fault.ErrDamaged, "%s is not the file that %s was written with", path, indexFile)
		}
	}
	if err := s.validate(); err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	return s, nil
}
