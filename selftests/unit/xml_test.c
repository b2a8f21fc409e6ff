// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "base/error.h"
#include "base/xml.h"

static char big[XML_SIZE_MAX + 2];

static void refused(const char *text, const char *why)
{
	struct error err;

	assert_null(xml_read(text, strlen(text), &err));
	if (!strstr(err.text, why))
		fail_msg("%s", err.text);
}

static void text_stays_text(void **state)
{
	static const char text[] = "</b><c x=\"1\">&amp; ]]> caf\xc3\xa9";
	struct xml_writer writer = {};
	struct xml_node *root;
	struct error err;

	xml_begin(&writer, "a");
	xml_put_attribute(&writer, "xmlns", "urn:x");
	xml_put_attribute(&writer, "k", text);
	xml_put(&writer, "b", text);
	xml_end(&writer);
	assert_false(writer.failed);
	root = xml_read(writer.text, writer.len, &err);
	assert_non_null(root);
	assert_string_equal(root->space, "urn:x");
	assert_string_equal(xml_attribute(root, "k"), text);
	assert_string_equal(xml_child(root, "b")->text, text);
	assert_null(root->child->next);
	xml_free(root);
	xml_writer_free(&writer);
	xml_put(&writer, "a", "\xff");
	assert_true(writer.failed);
	xml_writer_free(&writer);
}

static void prefixes_comments_and_blanks_do_not_matter(void **state)
{
	static const char text[] =
		"<p:a xmlns:p='urn:x'><b>other</b><p:b>\n 1<!-- -->2<![CDATA[3]]> </p:b></p:a>";
	struct error err;
	struct xml_node *root = xml_read(text, strlen(text), &err);

	assert_non_null(root);
	assert_string_equal(xml_child(root, "b")->text, "123");
	xml_free(root);
}

static void entities_and_broken_documents_are_refused(void **state)
{
	refused("<!DOCTYPE a [<!ENTITY e 'x'>]><a>&e;</a>", "document type");
	refused("<!DOCTYPE a SYSTEM 'absent.dtd'><a/>", "document type");
	refused("<a>&e;</a>", "undefined entity");
	refused("<a><b></a>", "mismatched");
	refused("<a/><a/>", "junk");
	refused("", "no element");
}

static void depth_size_and_memory_are_bounded(void **state)
{
	char *at = big;
	int i;

	for (i = 0; i <= XML_DEPTH_MAX; i++)
		at = stpcpy(at, "<a>");
	refused(big, "too deeply");
	at = big + sprintf(big, "<a xmlns='%030000d'>", 0);
	for (i = 0; i < 5000; i++)
		at = stpcpy(at, "<b/>");
	stpcpy(at, "</a>");
	refused(big, "memory");
	memset(big, ' ', XML_SIZE_MAX + 1);
	refused(big, "at most");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(text_stays_text),
		cmocka_unit_test(prefixes_comments_and_blanks_do_not_matter),
		cmocka_unit_test(entities_and_broken_documents_are_refused),
		cmocka_unit_test(depth_size_and_memory_are_bounded),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
