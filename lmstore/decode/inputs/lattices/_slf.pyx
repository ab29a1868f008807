"""The two loops of the HTK lattice reader that run once for every link."""

from cpython cimport array
from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_AsUTF8AndSize
from libc.math cimport NAN, isfinite
from libc.stdint cimport int64_t

import numpy as np

cdef enum:
    # A row's columns. Its scores follow them.
    LINE, SOURCE, TARGET, WORD, SCORES
    MOST_COLUMNS = 32


def read_plain_lines(lines, dict names, dict words, list keys, array.array rows):
    """Add a row for each node or link in the commonest spelling, which has fields of one letter
    and no quotes or escapes. It returns the first line that is any other, or None at the end.

    `names` and `words` give each node and word a number. `keys` are the scores that are wanted.
    """
    cdef int[128] score_columns = [0] * 128
    cdef double[MOST_COLUMNS] row
    cdef Py_ssize_t width = SCORES + len(keys), size, at
    cdef const char* text
    cdef str line
    for column, key in enumerate(keys, SCORES):
        if len(key) == 1:
            score_columns[ord(key)] = column
    for number, line in lines:
        try:
            text = PyUnicode_AsUTF8AndSize(line, &size)
        except UnicodeEncodeError:
            return number, line
        row[LINE], row[SOURCE], row[TARGET], row[WORD] = number, -1, -1, 0
        for at in range(SCORES, width):
            row[at] = NAN
        if not (is_plain(text, size) and read_row(text, size, names, words, score_columns, row)):
            return number, line
        array.extend_buffer(rows, <char*>row, width)
    return None


cdef bint is_plain(const char* text, Py_ssize_t size) noexcept:
    cdef bint is_odd = False
    cdef unsigned char byte
    cdef Py_ssize_t at
    # A last character outside ASCII may be a kind of space.
    if size < 2 or text[0] not in b"IJ" or <unsigned char>text[size - 1] > 127:
        return False
    for at in range(size):
        byte = text[at]
        is_odd |= (byte == c"\\") | ((byte < 32) & (byte != c"\t"))
    return not is_odd


cdef bint read_row(
    const char* text, Py_ssize_t size, dict names, dict words, const int* score_columns, double* row
) except -1:
    cdef const char* end = text + size
    cdef const char* value
    cdef char* parsed
    cdef bint is_link = text[0] == c"J"
    cdef unsigned char key
    while text < end:
        key, value = text[0], text + 2
        if not c"a" <= key | 32 <= c"z" or text[1] != c"=" or value[0] in b"\"'":
            return False
        text = value
        while <unsigned char>text[0] > 32:
            text += 1
        if key == (c"S" if is_link else c"I"):
            row[SOURCE] = number_of(value[:text - value].decode(), names)
        elif key == c"E" and is_link:
            row[TARGET] = number_of(value[:text - value].decode(), names)
        elif key == c"W":
            row[WORD] = number_of(value[:text - value].decode(), words)
        elif key in b"JL" and not is_link:
            return False
        elif score_columns[key]:
            try:
                row[score_columns[key]] = PyOS_string_to_double(value, &parsed, NULL)
            except ValueError:
                return False
            if parsed != text or not isfinite(row[score_columns[key]]):
                return False
        while text[0] in b" \t":
            text += 1
    return not is_link or (row[SOURCE] >= 0 and row[TARGET] >= 0)


cdef inline Py_ssize_t number_of(str name, dict numbers) except -1:
    number = numbers.get(name)
    if number is None:
        number = numbers[name] = len(numbers)
    return number


def sorted_nodes(const int64_t[::1] first_links, const int64_t[::1] targets):
    """The nodes in an order in which every link leads on. Those on or after a cycle are left out.

    A node's links lead to `targets[first_links[node]:first_links[node + 1]]`.
    """
    cdef Py_ssize_t count = len(first_links) - 1, found = 0, done = 0, node, link
    cdef int64_t[::1] waiting = np.bincount(targets, minlength=count).astype(np.int64)
    cdef int64_t[::1] order = np.empty(count, np.int64)
    for node in range(count):
        if not waiting[node]:
            order[found] = node
            found += 1
    while done < found:
        for link in range(first_links[order[done]], first_links[order[done] + 1]):
            waiting[targets[link]] -= 1
            if not waiting[targets[link]]:
                order[found] = targets[link]
                found += 1
        done += 1
    return np.asarray(order)[:found]
