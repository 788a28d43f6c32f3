//go:build !linux && !darwin

package crash

import "errors"

const hasQuotas = false

func limitFileSize(int) error { return errors.ErrUnsupported }
