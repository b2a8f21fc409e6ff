/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Small XML documents from strangers, and to them. A document type, and so any
 * entity of the sender's own, is refused. Memory is wiped when it is freed.
 */
#ifndef BEST_BASE_XML_H
#define BEST_BASE_XML_H

#include <stdbool.h>
#include <stddef.h>

#include "base/util.h"

struct error;

#define XML_SIZE_MAX 65536
#define XML_DEPTH_MAX 16
#define XML_MEMORY_MAX (2 << 20) /* For reading one document. */

struct xml_node {
	const char *space; /* The namespace, or empty. */
	const char *name;
	char *text; /* All that is directly inside it, trimmed. */
	char **attributes; /* Name, value, name..., up to a NULL. */
	struct xml_node *child, *next;
};

/* Returns the root element. An error never quotes the document. */
struct xml_node *xml_read(const char *text, size_t len, struct error *err);
void xml_free(struct xml_node *root);

/* The first such child, in its parent's namespace, or NULL. */
const struct xml_node *xml_child(const struct xml_node *parent,
				 const char *name);

/* The value of an attribute that has no prefix, or NULL. */
const char *xml_attribute(const struct xml_node *node, const char *name);

/*
 * Start with all zeros. Names must be the program's own. Text that is not
 * printable UTF-8, or too much of it, sets @failed.
 */
struct xml_writer {
	char *text;
	size_t len;
	bool failed;
	bool in_tag;
	unsigned int depth;
	const char *open[XML_DEPTH_MAX];
};

void xml_begin(struct xml_writer *writer, const char *name);
/* Only right after xml_begin(). */
void xml_put_attribute(struct xml_writer *writer, const char *name,
		       const char *value);
void xml_put_text(struct xml_writer *writer, const char *text);
void xml_end(struct xml_writer *writer);

/* A whole element. */
void xml_put(struct xml_writer *writer, const char *name, const char *text);

void xml_writer_free(struct xml_writer *writer);

#endif
