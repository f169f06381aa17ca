//! Lowers a txcast spec through its semantic, schema, internal and hardware layers.
