package heir

import "cases/errors/builtins/lib"

type string []byte

func max(a, _ int) int { return a }

type S interface{ lib.S }
