package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/rhumbdb/rhumb"
	"github.com/rhumbdb/rhumb/query/sql"
)

func (a *app) deleteCommand() *cobra.Command {
	var where string
	var params []string
	cmd := &cobra.Command{
		Use: "delete DB COLLECTION", Args: takes,
		Short: "Delete the records that meet a condition",
		Example: `  rhumb delete city.rhumb shops --where "closed AND dwithin(geom, point(7.45, 46.95), 1km)"
  rhumb delete city.rhumb shops --where "id = ?" --param 17`,
		RunE: a.do(func(ctx context.Context, args []string) error {
			if where == "" {
				return usagef("--where is missing; --where true deletes every record")
			}
			var deleted int64
			err := a.withBar("Deleting", "records", func(report rhumb.Progress) error {
				return update(ctx, args[0], args[1], 0, func(tx *rhumb.Tx, c *rhumb.Collection) error {
					return deleteWhere(tx, c, where, params, func() { deleted++; report(deleted, 0) })
				})
			})
			if err == nil {
				a.say("Deleted %s.", count(deleted, "record"))
			}
			return err
		}),
	}
	cmd.Flags().StringVar(&where, "where", "", "the `CONDITION`, as in a statement")
	cmd.Flags().StringArrayVar(&params, "param", nil, "the `VALUE` of the next parameter; may be repeated")
	return cmd
}

func deleteWhere(tx *rhumb.Tx, c *rhumb.Collection, where string, params []string, deleted func()) error {
	filter, err := sql.ParseFilter(c.Name(), where)
	if err != nil {
		return err
	}
	rows, err := tx.Run(filter, nil, parameters(params)...)
	if err != nil {
		return err
	}
	for row := range rows.All() {
		if err := c.Delete(row[0].String()); err != nil {
			return err
		}
		deleted()
	}
	return rows.Err()
}

func (a *app) dropCommand() *cobra.Command {
	return &cobra.Command{
		Use: "drop DB COLLECTION", Args: takes,
		Short:   "Delete a collection",
		Long:    "Delete a collection with its records and indexes. Its pages are reused; compact shrinks the file.",
		Example: "  rhumb drop city.rhumb shops",
		RunE: a.do(func(ctx context.Context, args []string) error {
			var records int64
			err := a.withBar("Dropping "+args[1], "", func(rhumb.Progress) error {
				return update(ctx, args[0], args[1], 0, func(tx *rhumb.Tx, c *rhumb.Collection) error {
					records = c.Len()
					return tx.DropCollection(c.Name())
				})
			})
			if err == nil {
				a.say("Dropped %s, with %s.", args[1], count(records, "record"))
			}
			return err
		}),
	}
}
