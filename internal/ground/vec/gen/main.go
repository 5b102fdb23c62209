// Command gen writes the assembly of package vec. Run it with go generate in that package.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// isa is an instruction set that a kernel is written out for.
type isa struct {
	name  string
	width int // float32 values in a register
	reg   func() VecVirtual
}

var (
	avx2   = isa{"AVX2", 8, YMM}
	avx512 = isa{"AVX512", 16, ZMM}
	vnni   = isa{"VNNI", 16, ZMM}
)

// rowBytes is the size of one row of vec.Lanes values.
const rowBytes = 64

func main() {
	declareKernels()
	if err := write(".."); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// write puts the assembly and its declarations into a folder, unless check refuses them.
func write(folder string) error {
	drafts, err := os.MkdirTemp("", "gen")
	if err != nil {
		return err
	}
	defer os.RemoveAll(drafts)
	const assembly, stubs = "kernels_amd64.s", "kernels_amd64.go"
	err = errors.Join(
		flag.Set("out", filepath.Join(drafts, assembly)),
		flag.Set("stubs", filepath.Join(drafts, stubs)),
		flag.Set("pkg", "vec"),
	)
	if err != nil {
		return err
	}
	Generate()
	for _, name := range []string{assembly, stubs} {
		text, err := os.ReadFile(filepath.Join(drafts, name))
		if err != nil {
			return err
		}
		if err := check(string(text)); err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(folder, name), text, 0o666); err != nil {
			return err
		}
	}
	return nil
}

func declareKernels() {
	ConstraintExpr("!purego")
	declareTailMask()
	gate()
	squares()
	reductions(avx2)
	transpose()
	for _, s := range []isa{avx2, avx512} {
		arithmetic(s)
		functions(s)
		recur(s)
		outer(s, "addOuter", false)
		outer(s, "addScaledOuter", true)
		butterflies(s)
		untangle(s)
		spin(s)
	}
	tile(avx2, 6, 2)
	tile(avx2, 4, 2)
	tile(avx2, 1, 2)
	tile(avx2, 1, 4)
	tile(avx512, 8, 1)
	tile(avx512, 8, 2)
	tile(avx512, 1, 1)
	tile(avx512, 1, 2)
	tile(avx512, 1, 4)
	tile(avx2, 1, 8)
	quantize(avx2)
	quantize(avx512)
	interleave()
	ints(avx2, 4, 2)
	ints(avx2, 1, 2)
	dense(avx2, 4, 2)
	dense(avx2, 1, 8)
	ints(vnni, 8, 2)
	ints(vnni, 8, 1)
}

func begin(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
}

func end() {
	VZEROUPPER()
	RET()
}

func base(name string) Register   { return Load(Param(name).Base(), GP64()) }
func length(name string) Register { return Load(Param(name).Len(), GP64()) }
func number(name string) Register { return Load(Param(name), GP64()) }

// byteCount loads a count of float32 values as a count of bytes.
func byteCount(name string) Register {
	r := number(name)
	SHLQ(U8(2), r)
	return r
}

func clone(r Register) Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

func at(r Register, offset int) Mem { return Mem{Base: r, Disp: offset} }

func (s isa) bytes() int { return 4 * s.width }

func (s isa) load(m Mem) VecVirtual {
	v := s.reg()
	VMOVUPS(m, v)
	return v
}

func (s isa) broadcast(m Op) VecVirtual {
	v := s.reg()
	VBROADCASTSS(m, v)
	return v
}

func (s isa) zero() VecVirtual {
	v := s.reg()
	VXORPS(v, v, v)
	return v
}
