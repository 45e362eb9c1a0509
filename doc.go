// Package rhumb is an embedded spatial database: collections of shapes with
// their indexes, and ordered key-value buckets, in one crash-safe file.
//
//	db, err := rhumb.Open("city.rhumb", nil)
//	...
//	err = db.Update(ctx, func(tx *rhumb.Tx) error {
//		cafes, err := tx.EnsureCollection("cafes", rhumb.CollectionOptions{Space: geo.LonLat})
//		if err != nil {
//			return err
//		}
//		return cafes.Put(rhumb.Record{ID: "sperl", Geometry: place})
//	})
//
// Invariants:
//  1. A transaction is atomic, and durable when its commit returns. One writer
//     and any number of readers run side by side; a reader sees one snapshot.
//  2. Every index of a collection holds exactly its records that have a box,
//     at every moment that a caller can see.
//  3. A write that is refused for its arguments changes nothing. One that
//     fails half way dooms its transaction.
//  4. A cursor sees the database as it was when the cursor was made, whatever
//     its transaction writes meanwhile.
//  5. What a caller is given stays valid after its transaction ends, and
//     cannot harm the database, except from methods with NoCopy in their name.
package rhumb
