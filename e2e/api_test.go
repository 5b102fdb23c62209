package e2e

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

func TestPublicAPI(t *testing.T) {
	var lines []string
	for _, pkg := range strings.Fields("audiofile distortion enhance featfile frontend gmm hmm ivn") {
		for _, path := range kit.Must(filepath.Glob(kit.Root(pkg, "*.go"))) {
			file := kit.Must(parser.ParseFile(token.NewFileSet(), path, nil, 0))
			if strings.HasSuffix(path, "_test.go") || !ast.FileExports(file) {
				continue
			}
			for _, decl := range file.Decls {
				for _, line := range declared(decl) {
					lines = append(lines, pkg+": "+line)
				}
			}
		}
	}
	slices.Sort(lines)
	kit.Golden(t, "api.txt", lines)
}

func declared(decl ast.Decl) (lines []string) {
	if f, ok := decl.(*ast.FuncDecl); ok {
		name := f.Name.Name
		if f.Recv != nil {
			receiver := types.ExprString(f.Recv.List[0].Type)
			name = "(" + receiver + ")." + name
			if !ast.IsExported(strings.TrimPrefix(receiver, "*")) {
				return nil
			}
		}
		return []string{"func " + name + strings.TrimPrefix(types.ExprString(f.Type), "func")}
	}
	group, value := decl.(*ast.GenDecl), ""
	for i, spec := range group.Specs {
		switch spec := spec.(type) {
		case *ast.ValueSpec:
			if len(spec.Values) > 0 {
				value = types.ExprString(spec.Values[0])
			}
			if spec.Type != nil {
				value = types.ExprString(spec.Type) + " " + value
			}
			lines = append(lines, group.Tok.String()+" "+spec.Names[0].Name+" "+strings.Replace(value, "iota", strconv.Itoa(i), 1))
		case *ast.TypeSpec:
			fields, isStruct := spec.Type.(*ast.StructType)
			if !isStruct {
				lines = append(lines, "type "+spec.Name.Name+" "+types.ExprString(spec.Type))
				continue
			}
			lines = append(lines, "type "+spec.Name.Name+" struct")
			for _, field := range fields.Fields.List {
				if len(field.Names) == 0 {
					lines = append(lines, "type "+spec.Name.Name+" struct, embeds "+types.ExprString(field.Type))
				}
				for _, name := range field.Names {
					lines = append(lines, "type "+spec.Name.Name+" struct, "+name.Name+" "+types.ExprString(field.Type))
				}
			}
		}
	}
	return lines
}
