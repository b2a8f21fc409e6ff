// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * inih splits the settings. Section headings are taken out of its input, since
 * it reports no empty section and cuts names at 49 octets.
 */
#include "base/config.h"

#include <ctype.h>
#include <ini.h>
#include <pthread.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/text.h"
#include "base/utf8.h"

#define BLANKS " \t"
#define TITLE_SIZE (CONFIG_NAME_MAX + 64)

/* A run of hex digits as long as this may be a key. */
#define SECRET_DIGITS 16

/* Only some builds of inih have these; the others read lines of 199 octets. */
#pragma weak ini_max_line
#pragma weak ini_allow_inline_comments
/* NOLINTBEGIN(readability-redundant-declaration) */
extern int ini_max_line;
extern bool ini_allow_inline_comments;
/* NOLINTEND(readability-redundant-declaration) */

struct heading {
	char title[TITLE_SIZE];
	unsigned long line;
};

struct parser {
	const struct config_section *sections;
	void *ctx;
	unsigned int flags;
	struct text *text;
	struct error *err;
	bool failed;
	unsigned long error_line; /* If it is not the current one. */
	bool line_pending; /* inih has a line and has not reported it. */
	void *headings; /* A tsearch() tree of those seen so far. */

	bool skipping;
	const struct config_section *section;
	const struct heading *heading;
	void *object;
	unsigned long set_on[CONFIG_SETTINGS_MAX];
};

static void configure_inih(void)
{
	if (&ini_max_line)
		ini_max_line = CONFIG_LINE_MAX + 1;
	if (&ini_allow_inline_comments)
		ini_allow_inline_comments = false;
}

static bool same_name(const char *known, const char *given)
{
	for (; *known; known++, given++) {
		if (*known != (*given == '_' ? '-' : tolower((uint8_t)*given)))
			return false;
	}
	return !*given;
}

static bool is_quote(char c)
{
	return c == '"' || c == '\'';
}

/* A comment starts a line or follows a blank, outside a quoted value. */
static void cut_comment(char *line)
{
	char last = '\0';

	for (char *p = line; *p; p++) {
		if (is_quote(*p) && (last == '=' || last == ':') &&
		    strchr(p + 1, *p)) {
			p = strchr(p + 1, *p);
		} else if (strchr("#;", *p) &&
			   (p == line || strchr(BLANKS "]", p[-1]))) {
			*p = '\0';
			return;
		}
		if (!strchr(BLANKS, *p))
			last = *p;
	}
}

static char *unquote(char *text, struct error *err)
{
	size_t len;

	text = utf8_trim(text);
	len = strlen(text);
	if (!utf8_printable(text)) {
		error_set(err, "not printable text; save the file as UTF-8");
		return NULL;
	}
	if (!is_quote(text[0]))
		return text;
	if (len < 2 || text[len - 1] != text[0]) {
		error_set(err, "the closing quote is missing");
		return NULL;
	}
	text[len - 1] = '\0';
	return text + 1;
}

static int end_section(struct parser *p)
{
	const struct config_section *section = p->section;

	if (!section)
		return 0;
	p->section = NULL;
	p->error_line = p->heading->line;
	for (size_t i = 0; section->settings && section->settings[i].name;
	     i++) {
		if (section->settings[i].required && !p->set_on[i])
			return error_set(p->err,
					 "[%s] lacks the setting \"%s\"",
					 p->heading->title,
					 section->settings[i].name);
	}
	if (section->end && section->end(p->ctx, p->object, p->err))
		return error_prefix(p->err, "[%s]", p->heading->title);
	p->error_line = 0;
	return 0;
}

static int compare_headings(const void *a, const void *b)
{
	return strcmp(((const struct heading *)a)->title,
		      ((const struct heading *)b)->title);
}

static int record_heading(struct parser *p, const char *type, const char *name)
{
	struct heading *new = malloc(sizeof(*new)), **found = NULL;

	if (new) {
		snprintf(new->title, sizeof(new->title), "%s%s%s", type,
			 *name ? " " : "", name);
		new->line = text_line(p->text);
		found = tsearch(new, &p->headings, compare_headings);
	}
	if (found && *found == new) {
		p->heading = new;
		return 0;
	}
	free(new);
	if (!found)
		return error_set(p->err, "out of memory");
	return error_set(p->err, "duplicate section [%s] (first on line %lu)",
			 (*found)->title, (*found)->line);
}

static int unknown_section(struct parser *p, const char *type)
{
	error_set(p->err, "unknown section [%.64s] (known:", type);
	for (const struct config_section *s = p->sections; s->type; s++)
		error_append(p->err, " [%s%s]", s->type,
			     s->named ? " NAME" : "");
	return error_append(p->err, ")");
}

static int begin_section(struct parser *p, const struct config_section *section,
			 char *name)
{
	name = unquote(name, p->err);
	if (!name)
		return error_prefix(p->err, "section name");
	if (section->named && !*name)
		return error_set(p->err, "[%s] needs a name, as in [%s NAME]",
				 section->type, section->type);
	if (!section->named && *name)
		return error_set(p->err, "[%s] takes no name", section->type);
	if (strlen(name) > CONFIG_NAME_MAX)
		return error_set(p->err, "the name is longer than %d octets",
				 CONFIG_NAME_MAX);
	if (record_heading(p, section->type, name))
		return -1;
	p->object = (char *)p->ctx + section->offset;
	if (section->begin) {
		p->object = section->begin(p->ctx, *name ? name : NULL, p->err);
		if (!p->object)
			return error_prefix(p->err, "[%s]", p->heading->title);
	}
	p->section = section;
	memset(p->set_on, 0, sizeof(p->set_on));
	return 0;
}

static int take_heading(struct parser *p, char *line)
{
	const struct config_section *section = p->sections;
	char *end = line + strlen(line) - 1, *type, *name;

	if (end_section(p))
		return -1;
	if (*end != ']')
		return error_set(p->err, "a section heading must end with ]");
	*end = '\0';
	type = utf8_trim(line + 1);
	name = type + strcspn(type, BLANKS);
	if (*name)
		*name++ = '\0';
	while (section->type && !same_name(section->type, type))
		section++;
	p->skipping = !section->type;
	if (section->type)
		return begin_section(p, section, name);
	return p->flags & CONFIG_IGNORE_UNKNOWN ? 0 : unknown_section(p, type);
}

static int unknown_setting(struct parser *p, const char *name)
{
	const struct config_setting *s = p->section->settings;

	error_set(p->err, "unknown setting \"%.64s\" in [%s] (known:", name,
		  p->heading->title);
	if (!s || !s->name)
		error_append(p->err, " none");
	for (; s && s->name; s++)
		error_append(p->err, " %s", s->name);
	return error_append(p->err, ")");
}

static int take_setting(struct parser *p, const char *name, char *text)
{
	struct config_value value = { .file = text_name(p->text) };
	const struct config_setting *s;
	char no_name[] = "";
	size_t i;

	if (p->skipping)
		return 0;
	if (!p->section && (p->flags & CONFIG_HEADING_OPTIONAL) &&
	    begin_section(p, p->sections, no_name))
		return -1;
	if (!p->section)
		return error_set(
			p->err,
			"\"%.64s\" comes before any heading such as [%s]", name,
			p->sections->type);
	s = p->section->settings;
	for (i = 0; s && s->name && !same_name(s->name, name); i++)
		s++;
	if (!s || !s->name)
		return p->flags & CONFIG_IGNORE_UNKNOWN ?
			       0 :
			       unknown_setting(p, name);
	if (p->set_on[i])
		return error_set(p->err,
				 "duplicate setting \"%s\" (first on line %lu)",
				 s->name, p->set_on[i]);
	p->set_on[i] = text_line(p->text);

	value.setting = s;
	value.object = p->object;
	value.text = unquote(text, p->err);
	if (!value.text ||
	    s->parse((char *)p->object + s->offset, &value, p->err) < 0)
		return error_prefix(p->err, "%s", s->name);
	return 0;
}

static int on_setting(void *arg, const char *section, const char *name,
		      const char *value)
{
	char name_copy[TITLE_SIZE], value_copy[CONFIG_LINE_MAX + 1];
	struct parser *p = arg;

	if (!value)
		return 0;
	p->line_pending = false;
	snprintf(name_copy, sizeof(name_copy), "%s", name);
	snprintf(value_copy, sizeof(value_copy), "%s", value);
	if (take_setting(p, utf8_trim(name_copy), value_copy))
		p->failed = true;
	explicit_bzero(value_copy, sizeof(value_copy));
	return !p->failed;
}

/* Returns 1 with a line that should be a setting, 0 at the end, or -1. */
static int next_setting(struct parser *p, char *out, size_t size)
{
	char *line;
	int ret;

	if (p->line_pending)
		return error_set(p->err, "expected NAME = VALUE or [SECTION]");
	while ((ret = text_read(p->text, &line, p->err)) > 0) {
		if (text_offset(p->text) > CONFIG_FILE_MAX)
			return error_set(p->err, "file is larger than %d MiB",
					 CONFIG_FILE_MAX >> 20);
		line = utf8_trim(line);
		cut_comment(line);
		line = utf8_trim(line);
		if (*line == '[') {
			if (take_heading(p, line))
				return -1;
		} else if (*line) {
			break;
		}
	}
	if (ret <= 0)
		return ret ? ret : end_section(p);
	if (strlen(line) >= size)
		return error_set(p->err, "line is longer than %zu octets",
				 size - 1);
	do {
		*out++ = (char)(*line == '\t' ? ' ' : *line);
	} while (*line++);
	p->line_pending = true;
	return 1;
}

/* inih calls this until it returns NULL, so its buffer always ends up wiped. */
static char *feed_inih(char *buffer, int size, void *arg)
{
	struct parser *p = arg;
	int ret;

	explicit_bzero(buffer, size);
	ret = p->failed ? -1 : next_setting(p, buffer, size);
	p->failed = ret < 0;
	return ret > 0 ? buffer : NULL;
}

static void mask_secrets(char *text)
{
	while (*text) {
		size_t run = strspn(text, "0123456789abcdefABCDEF");

		if (run >= SECRET_DIGITS)
			memset(text, '*', run);
		text += run ? run : 1;
	}
}

static int check_tables(const struct config_section *sections,
			struct error *err)
{
	for (const struct config_section *s = sections; s->type; s++) {
		for (size_t i = 0; s->settings && s->settings[i].name; i++) {
			if (i == CONFIG_SETTINGS_MAX)
				return error_set(err,
						 "[%s] has too many settings",
						 s->type);
		}
	}
	return 0;
}

static int compare_types(const void *type, const void *heading)
{
	const char *title = ((const struct heading *)heading)->title;
	int order = strncmp(type, title, strlen(type));

	return order ? order : -!strchr(" ", title[strlen(type)]);
}

static int parse(struct parser *p)
{
	const char *file = text_name(p->text);

	if (ini_parse_stream(feed_inih, p, on_setting, p) && !p->failed)
		return error_set(p->err, "%s: out of memory", file);
	if (p->failed) {
		if (p->flags & CONFIG_SECRET)
			mask_secrets(p->err->text);
		return error_prefix(p->err, "%s:%lu", file,
				    p->error_line ? p->error_line :
						    text_line(p->text));
	}
	for (const struct config_section *s = p->sections; s->type; s++) {
		if (s->required && !tfind(s->type, &p->headings, compare_types))
			return error_set(p->err,
					 "%s: there is no [%s%s] section", file,
					 s->type, s->named ? " NAME" : "");
	}
	return 0;
}

int config_read(const char *path, const struct config_section *sections,
		void *ctx, unsigned int flags, struct error *err)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	struct parser p = {
		.sections = sections,
		.ctx = ctx,
		.flags = flags,
		.err = err,
	};
	int ret;

	pthread_once(&once, configure_inih);
	if (check_tables(sections, err))
		return -1;
	p.text = text_open(path, CONFIG_LINE_MAX, err);
	if (!p.text)
		return -1;
	ret = parse(&p);
	tdestroy(p.headings, free);
	text_close(p.text);
	return ret;
}
