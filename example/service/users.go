// Package service is a user service on SQLite. Its caching is all in the
// //cache: lines; cache_gen.go is generated from them.
package service

import (
	"context"
	"database/sql"
	"fmt"
)

//go:generate go tool cachegen -wire

// User is a row of the users table.
type User struct {
	ID    int64
	Name  string
	Email string
}

// UserService reads and writes users. It is safe for concurrent use.
//
//cache:config name=users
type UserService struct {
	db *DB
}

// NewUserService returns a service that caches nothing.
func NewUserService(db *DB) *UserService { return &UserService{db: db} }

// GetAll returns every user, in order of ID.
//
//cache:cacheable space=all
func (s *UserService) GetAll(ctx context.Context) ([]User, error) {
	rows, err := s.db.use(ctx).QueryContext(ctx, `SELECT id, name, email FROM users ORDER BY id`)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var users []User
	for rows.Next() {
		var u User
		if err := rows.Scan(&u.ID, &u.Name, &u.Email); err != nil {
			return nil, err
		}
		users = append(users, u)
	}
	return users, rows.Err()
}

// FindByID returns a user, or sql.ErrNoRows.
//
//cache:cacheable key=id notFound=sql.ErrNoRows
func (s *UserService) FindByID(ctx context.Context, id int64) (*User, error) {
	return scan(s.db.use(ctx).QueryRowContext(ctx, `SELECT id, name, email FROM users WHERE id = ?`, id))
}

// Save adds a user, and returns it with its new ID.
//
//cache:put key=result.ID
//cache:evict space=all allEntries
func (s *UserService) Save(ctx context.Context, u User) (*User, error) {
	return scan(s.db.use(ctx).QueryRowContext(ctx,
		`INSERT INTO users (name, email) VALUES (?, ?) RETURNING id, name, email`, u.Name, u.Email))
}

// Update replaces the user that has u's ID, or returns sql.ErrNoRows.
//
//cache:put key=u.ID
//cache:evict space=all allEntries
func (s *UserService) Update(ctx context.Context, u User) (*User, error) {
	return scan(s.db.use(ctx).QueryRowContext(ctx,
		`UPDATE users SET name = ?, email = ? WHERE id = ? RETURNING id, name, email`, u.Name, u.Email, u.ID))
}

// RemoveByID removes a user, if there is one.
//
//cache:evict key=id
//cache:evict space=all allEntries
func (s *UserService) RemoveByID(ctx context.Context, id int64) error {
	_, err := s.db.use(ctx).ExecContext(ctx, `DELETE FROM users WHERE id = ?`, id)
	return err
}

// RemoveAll removes every user.
//
//cache:evict allEntries
func (s *UserService) RemoveAll(ctx context.Context) error {
	_, err := s.db.use(ctx).ExecContext(ctx, `DELETE FROM users`)
	return err
}

// CountNamed returns how many names start with prefix. No write evicts the
// count: it may be as old as its cache's short TTL.
//
//cache:cacheable counts
func (s *UserService) CountNamed(ctx context.Context, prefix string) (int, error) {
	var n int
	err := s.db.use(ctx).QueryRowContext(ctx, `SELECT count(*) FROM users WHERE instr(name, ?) = 1`, prefix).Scan(&n)
	return n, err
}

func scan(row *sql.Row) (*User, error) {
	var u User
	if err := row.Scan(&u.ID, &u.Name, &u.Email); err != nil {
		return nil, fmt.Errorf("user: %w", err)
	}
	return &u, nil
}
