package main

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
)

// trace is a sequence of requests. Keys are numbered from 0 in order of first use.
type trace struct {
	name     string
	keys     []int
	distinct int
}

func readTrace(path string) (*trace, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	t, err := parseTrace(bufio.NewReader(f))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	base := strings.TrimSuffix(filepath.Base(path), ".gz")
	t.name = strings.TrimSuffix(base, filepath.Ext(base))
	return t, nil
}

func parseTrace(file *bufio.Reader) (*trace, error) {
	var text io.Reader = file
	if magic, _ := file.Peek(2); string(magic) == "\x1f\x8b" {
		var err error
		if text, err = gzip.NewReader(file); err != nil {
			return nil, err
		}
	}
	var keys []int
	numbers := map[string]int{}
	lines := bufio.NewScanner(text)
	for lines.Scan() {
		key := bytes.TrimSpace(lines.Bytes())
		if len(key) == 0 {
			continue
		}
		if bytes.IndexByte(key, 0) >= 0 {
			return nil, errors.New("binary data; a trace is text with one key on each line")
		}
		n, ok := numbers[string(key)]
		if !ok {
			n = len(numbers)
			numbers[string(key)] = n
		}
		keys = append(keys, n)
	}
	if err := lines.Err(); err != nil {
		return nil, fmt.Errorf("after %d requests: %w", len(keys), err)
	}
	if len(keys) == 0 {
		return nil, errors.New("no keys; a trace has one on each line")
	}
	return &trace{keys: keys, distinct: len(numbers)}, nil
}
