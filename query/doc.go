// Package query turns a [Condition] into the records that satisfy it: all of
// them, the nearest first, or pairs from two collections. It plans, searches
// and joins over a [Source], which package rhumb implements; most programs
// only build conditions here and hand them to a collection.
//
// Invariants:
//  1. A condition gives the same rows on every index and on none. Indexes and
//     boxes only ever settle what the exact shapes would settle the same way.
//  2. Logic is SQL's: a row is a result if the condition is true, and a
//     condition on a NULL is neither true nor false.
//  3. A record is fetched only if the caller wants a part of it or its box
//     leaves the condition open. The same goes for a large shape within it.
//  4. Results stream. Only a nearest search's queue grows with the result.
package query
