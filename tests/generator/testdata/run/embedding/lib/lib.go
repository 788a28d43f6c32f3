package lib

import (
	"strings"

	"cases/run/embedding/lib/internal/secret"
)

type Token = secret.Token

type name = string

//cache:config name=tokens
type Issuer interface {
	//cache:cacheable key=strings.ToLower(user)
	Issue(user name) Token
}

// Sealed has methods that no other package can declare.
type Sealed interface {
	Raw() *secret.Token
	sealed()
}

type Impl struct{ Calls int }

func (i *Impl) Issue(user string) Token { i.Calls++; return Token{Text: strings.ToLower(user)} }
func (i *Impl) Raw() *secret.Token      { return &secret.Token{Text: "raw"} }
func (i *Impl) sealed()                 {}
