package main

import (
	"fmt"
	"math"
	"strings"
)

type (
	v int // a vector register
	r int // a general one
)

// scratch is free between any two steps.
const scratch r = 15

// assembler writes Go's assembly. That lacks most of NEON's arithmetic, so those instructions go as
// words. All that can stand in a loop has ARM's own syntax as its comment, for readers and for llvm-mca.
type assembler struct{ text, stubs strings.Builder }

func (a *assembler) line(format string, args ...any) { fmt.Fprintf(&a.text, "\t"+format+"\n", args...) }
func (a *assembler) label(name string)               { fmt.Fprintf(&a.text, "%s:\n", name) }

func (a *assembler) begin(name, signature string, argumentBytes int) {
	fmt.Fprintf(&a.stubs, "\n//go:noescape\nfunc %sNEON%s\n", name, signature)
	fmt.Fprintf(&a.text, "\nTEXT ·%sNEON(SB), NOSPLIT, $0-%d\n", name, argumentBytes)
}

// argument loads a word of the arguments, such as "dst_base+0".
func (a *assembler) argument(to r, place string) { a.line("MOVD %s(FP), R%d", place, to) }

// byteCount loads a count of float32 values as a count of bytes.
func (a *assembler) byteCount(to r, place string) {
	a.argument(to, place)
	a.line("LSL $2, R%d", to)
}

// scalar fills a register with a float32 of the arguments.
func (a *assembler) scalar(to v, place string) {
	a.line("MOVWU %s(FP), R%d", place, scratch)
	a.line("VDUP R%d, V%d.S4", scratch, to)
}

func (a *assembler) constant(to v, value float32) v {
	a.line("MOVD $%#x, R%d", math.Float32bits(value), scratch)
	a.line("VDUP R%d, V%d.S4", scratch, to)
	return to
}

func (a *assembler) add(to, from, step r) {
	a.line("ADD R%[3]d, R%[2]d, R%[1]d // add x%[1]d, x%[2]d, x%[3]d", to, from, step)
}
func (a *assembler) advance(p r, bytes int) {
	a.line("ADD $%[2]d, R%[1]d // add x%[1]d, x%[1]d, #%[2]d", p, bytes)
}
func (a *assembler) copyPointer(to, from r) {
	a.line("MOVD R%[2]d, R%[1]d // mov x%[1]d, x%[2]d", to, from)
}

// countDown subtracts from a counter, and goes to a label on a condition such as GT.
func (a *assembler) countDown(counter r, step int, condition, label string) {
	a.line("SUBS $%[2]d, R%[1]d // subs x%[1]d, x%[1]d, #%[2]d", counter, step)
	a.line("B%s %s", condition, label)
}

// whileBelow goes to a label if one pointer is below another.
func (a *assembler) whileBelow(p, end r, label string) {
	a.line("CMP R%[2]d, R%[1]d // cmp x%[1]d, x%[2]d", p, end)
	a.line("BLO %s", label)
}

// load and store move 1, 4 or 16 values, from a register up, at an offset in bytes.
func (a *assembler) load(first v, values int, p r, offset int) {
	switch values {
	case 1:
		a.line("FMOVS %[3]d(R%[2]d), F%[1]d // ldr s%[1]d, [x%[2]d, #%[3]d]", first, p, offset)
	case 4:
		a.line("FMOVQ %[3]d(R%[2]d), F%[1]d // ldr q%[1]d, [x%[2]d, #%[3]d]", first, p, offset)
	default:
		for i := range v(2) {
			a.line("FLDPQ %[4]d(R%[3]d), (F%[1]d, F%[2]d) // ldp q%[1]d, q%[2]d, [x%[3]d, #%[4]d]", first+2*i, first+2*i+1, p, offset+32*int(i))
		}
	}
}

func (a *assembler) store(first v, values int, p r, offset int) {
	switch values {
	case 1:
		a.line("FMOVS F%[1]d, %[3]d(R%[2]d) // str s%[1]d, [x%[2]d, #%[3]d]", first, p, offset)
	case 4:
		a.line("FMOVQ F%[1]d, %[3]d(R%[2]d) // str q%[1]d, [x%[2]d, #%[3]d]", first, p, offset)
	default:
		for i := range v(2) {
			a.line("FSTPQ (F%[1]d, F%[2]d), %[4]d(R%[3]d) // stp q%[1]d, q%[2]d, [x%[3]d, #%[4]d]", first+2*i, first+2*i+1, p, offset+32*int(i))
		}
	}
}

// loadIndexed loads one value from the sum of two registers.
func (a *assembler) loadIndexed(to v, p, offset r) {
	a.line("FMOVS (R%[2]d)(R%[3]d), F%[1]d // ldr s%[1]d, [x%[2]d, x%[3]d]", to, p, offset)
}

// opcodes are from the Arm Architecture Reference Manual, for whole registers, with the register fields zero.
var opcodes = map[string]uint32{
	"fadd.4s": 0x4e20d400, "fsub.4s": 0x4ea0d400, "fmul.4s": 0x6e20dc00, "fdiv.4s": 0x6e20fc00,
	"fmla.4s": 0x4e20cc00, "fmls.4s": 0x4ea0cc00, "fmaxnm.4s": 0x4e20c400, "fminnm.4s": 0x4ea0c400,
	"faddp.4s": 0x6e20d400, "fmaxnmp.4s": 0x6e20c400, "fcmgt.4s": 0x6ea0e400, "add.4s": 0x4ea08400, "sub.4s": 0x6ea08400,
	"and.16b": 0x4e201c00, "orr.16b": 0x4ea01c00, "eor.16b": 0x6e201c00,
	"trn1.4s": 0x4e802800, "trn2.4s": 0x4e806800, "trn1.2d": 0x4ec02800, "trn2.2d": 0x4ec06800,
	"uzp1.8h": 0x4e401800, "fsqrt.4s": 0x6ea1f800, "fcvtns.4s": 0x4e21a800, "scvtf.4s": 0x4e21d800,
}

// op writes an instruction on a destination and one or two sources. A name without a shape is for four floats.
func (a *assembler) op(name string, registers ...v) {
	if !strings.Contains(name, ".") {
		name += ".4s"
	}
	word, known := opcodes[name]
	if !known {
		panic("no opcode for " + name)
	}
	mnemonic, shape, _ := strings.Cut(name, ".")
	var operands []string
	for i, register := range registers {
		word |= uint32(register) << [...]int{0, 5, 16}[i]
		operands = append(operands, fmt.Sprintf("v%d.%s", register, shape))
	}
	a.line("WORD $%#08x // %s %s", word, mnemonic, strings.Join(operands, ", "))
}

func (a *assembler) move(to, from v) { a.op("orr.16b", to, from, from) }
func (a *assembler) zero(x v)        { a.op("eor.16b", x, x, x) }

// byLane writes fmul, fmla or fmls with one lane of the second source.
func (a *assembler) byLane(name string, d, n, m v, lane int) {
	word := map[string]int{"fmul": 0x4f809000, "fmla": 0x4f801000, "fmls": 0x4f805000}[name]
	word |= lane&1<<21 | int(m)<<16 | lane>>1<<11 | int(n)<<5 | int(d)
	a.line("WORD $%#08x // %s v%d.4s, v%d.4s, v%d.s[%d]", word, name, d, n, m, lane)
}

// mantissaBits is how far a float32's exponent lies from the integer's units.
const mantissaBits = 23

func (a *assembler) toExponent(d, n v) {
	a.line("WORD $%#08x // shl v%d.4s, v%d.4s, #%d", 0x4f005400|(32+mantissaBits)<<16|int(n)<<5|int(d), d, n, mantissaBits)
}

func (a *assembler) fromExponent(d, n v) {
	a.line("WORD $%#08x // sshr v%d.4s, v%d.4s, #%d", 0x4f000400|(64-mantissaBits)<<16|int(n)<<5|int(d), d, n, mantissaBits)
}
