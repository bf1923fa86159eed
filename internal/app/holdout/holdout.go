// Package holdout tests a plan on a file by hiding known cells, imputing them, and scoring the draws.
package holdout
