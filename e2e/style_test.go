package e2e

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"testing"

	kit "github.com/vts-speech/enhance/internal/dev/testkit"
)

// A condition may declare what it tests, as in "if err := f(); err != nil", and do nothing else.
func TestNoConditionHidesAStep(t *testing.T) {
	files := token.NewFileSet()
	kit.Check(t, filepath.WalkDir(kit.Root(), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" {
			return err
		}
		for node := range ast.Preorder(kit.Must(parser.ParseFile(files, path, nil, 0))) {
			var first ast.Stmt
			switch node := node.(type) {
			case *ast.IfStmt:
				first = node.Init
			case *ast.SwitchStmt:
				first = node.Init
			}
			if assignment, ok := first.(*ast.AssignStmt); first != nil && (!ok || assignment.Tok != token.DEFINE) {
				t.Errorf("%v: give this step a line of its own", files.Position(first.Pos()))
			}
		}
		return nil
	}))
}
