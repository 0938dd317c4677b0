"""The numbers of HTK's text files: vectors, and whole mixtures in their usual layout."""

from libc.math cimport isfinite
from libcpp.string cimport string, to_string


cdef extern from "numbers.h" namespace "numbers" nogil:
    enum:
        MAX_CHARS

    cppclass Scanner:
        const char* at
        bint accept(const char* tag)
        bint read(float& value)
        bint read_all(float* values, Py_ssize_t count)
        bint read_equal(Py_ssize_t expected)

    char* print_float "numbers::print"(char* out, float value)


cdef Scanner scanner_at(bytes data, Py_ssize_t start) except *:
    cdef Scanner scanner
    if not 0 <= start <= len(data):
        raise ValueError("the start is outside the data")
    scanner.at = <const char*>data + start
    return scanner


def scan_floats(bytes data not None, Py_ssize_t start, float[::1] values not None):
    cdef Scanner scanner = scanner_at(data, start)
    cdef bint whole = True
    if values.shape[0]:
        with nogil:
            whole = scanner.read_all(&values[0], values.shape[0])
    return whole, scanner.at - <const char*>data


cdef bint scan_density(Scanner* scanner, Py_ssize_t number, float* row, Py_ssize_t size) noexcept nogil:
    cdef float constant = 0
    if scanner.accept("<MIXTURE>"):
        if not (scanner.read_equal(number) and scanner.read(row[0])):
            return False
    elif number == 1:
        row[0] = 1
    else:
        return False
    return (
        scanner.accept("<MEAN>") and scanner.read_equal(size) and scanner.read_all(row + 1, size)
        and scanner.accept("<VARIANCE>") and scanner.read_equal(size) and scanner.read_all(row + 1 + size, size)
        and (not scanner.accept("<GCONST>") or scanner.read(constant))
    )


def scan_mixture(bytes data not None, Py_ssize_t start, float[:, ::1] rows not None):
    cdef Scanner scanner = scanner_at(data, start)
    cdef Py_ssize_t done = 0, size = density_size(rows.shape[1])
    with nogil:
        while done < rows.shape[0] and scan_density(&scanner, done + 1, &rows[done, 0], size):
            done += 1
    return done == rows.shape[0], scanner.at - <const char*>data


cdef Py_ssize_t density_size(Py_ssize_t columns) except -1:
    if columns < 3 or columns % 2 == 0:
        raise ValueError("a row is a weight, a mean and a variance")
    return columns // 2


cdef int append_line(string& text, const float* values, Py_ssize_t count) except -1:
    cdef Py_ssize_t i, used = text.size()
    text.resize(used + count * MAX_CHARS)
    cdef char* out = &text[0] + used
    for i in range(count):
        if not isfinite(values[i]):
            raise ValueError("only finite numbers can be written")
        out = print_float(out, values[i])
    text.resize(out - &text[0])
    text.push_back(b"\n")
    return 0


def format_rows(const float[:, ::1] rows not None):
    cdef string text
    cdef Py_ssize_t row
    for row in range(rows.shape[0]):
        append_line(text, &rows[row, 0], rows.shape[1])
    return text


def format_mixture(const float[:, ::1] rows not None):
    cdef string text
    cdef Py_ssize_t row, size = density_size(rows.shape[1])
    cdef string size_line = to_string(size).append("\n")
    for row in range(rows.shape[0]):
        if rows.shape[0] > 1 or rows[row, 0] != 1:
            text.append("<MIXTURE> ").append(to_string(row + 1))
            append_line(text, &rows[row, 0], 1)
        text.append("<MEAN> ").append(size_line)
        append_line(text, &rows[row, 1], size)
        text.append("<VARIANCE> ").append(size_line)
        append_line(text, &rows[row, 1 + size], size)
    return text
