/* Binds the kernel in c/ to CPython, through the limited API. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <string.h>

#include "c/easeye_dsp.h"

static const char STATE_NAME[] = "dsp_fixed.state";

static void free_state(PyObject *capsule) { PyMem_Free(PyCapsule_GetPointer(capsule, STATE_NAME)); }

static PyObject *new_state(PyObject *module, PyObject *clean)
{
    const int cleaning = PyObject_IsTrue(clean);
    if (cleaning < 0) return NULL;
    easeye_core *core = PyMem_Malloc(sizeof *core);
    if (!core) return PyErr_NoMemory();
    easeye_init(core, cleaning);
    PyObject *capsule = PyCapsule_New(core, STATE_NAME, free_state);
    if (!capsule) PyMem_Free(core);
    return capsule;
}

static PyObject *tuple_of(const uint64_t *values, int count)
{
    PyObject *tuple = PyTuple_New(count);
    for (int i = 0; tuple && i < count; i++) {
        PyObject *item = PyLong_FromUnsignedLongLong(values[i]);
        if (!item || PyTuple_SetItem(tuple, i, item) < 0) Py_CLEAR(tuple);
    }
    return tuple;
}

/* Calls tuple.__new__ directly: a named tuple's own __new__ is Python, and slow. */
static int append_frame(PyObject *frames, PyTypeObject *type, const easeye_frame *frame)
{
    uint64_t ratios[EASEYE_RATIOS];
    for (int i = 0; i < EASEYE_RATIOS; i++) ratios[i] = frame->ratios_q16[i];
    PyObject *args = Py_BuildValue("((NNiiii))", tuple_of(frame->bands_q16, EASEYE_BANDS),
                                   tuple_of(ratios, EASEYE_RATIOS), (int)frame->artefacts,
                                   frame->repaired, frame->blink_start, frame->blink_end);
    if (!args) return -1;
    PyObject *item = ((newfunc)PyType_GetSlot(&PyTuple_Type, Py_tp_new))(type, args, NULL);
    Py_DECREF(args);
    int status = item ? PyList_Append(frames, item) : -1;
    Py_XDECREF(item);
    return status;
}

static int holds_int16(const Py_buffer *view)
{
    const char *format = view->format ? view->format : "B";
    if (*format == '@' || *format == '=' || *format == (PY_LITTLE_ENDIAN ? '<' : '>')) format++;
    return view->ndim == 1 && strcmp(format, "h") == 0;
}

static PyObject *run(easeye_core *core, const Py_buffer *view, PyTypeObject *frame_type)
{
    PyObject *frames = PyList_New(0);
    const Py_ssize_t total = view->len / 2, stride = view->strides ? view->strides[0] : 2;
    for (Py_ssize_t at = 0; frames && at < total;) {
        /* The copy takes care of strided and unaligned buffers. */
        int16_t samples[EASEYE_HOP];
        const Py_ssize_t count = total - at < EASEYE_HOP ? total - at : EASEYE_HOP;
        const char *from = (const char *)view->buf + at * stride;
        if (stride == 2)
            memcpy(samples, from, (size_t)count * 2);
        else
            for (Py_ssize_t i = 0; i < count; i++) memcpy(samples + i, from + i * stride, 2);

        easeye_frame frame;
        size_t taken;
        if (easeye_push(core, samples, (size_t)count, &taken, &frame) &&
            append_frame(frames, frame_type, &frame) < 0)
            Py_CLEAR(frames);
        at += (Py_ssize_t)taken;
    }
    return frames;
}

static PyObject *push(PyObject *module, PyObject *const *args, Py_ssize_t count)
{
    if (count != 3 || !PyType_Check(args[2]) ||
        !PyType_IsSubtype((PyTypeObject *)args[2], &PyTuple_Type))
        return PyErr_Format(PyExc_TypeError, "push takes a state, samples and a tuple type");
    easeye_core *core = PyCapsule_GetPointer(args[0], STATE_NAME);
    Py_buffer view;
    if (!core || PyObject_GetBuffer(args[1], &view, PyBUF_RECORDS_RO) < 0) return NULL;
    PyObject *frames =
        holds_int16(&view)
            ? run(core, &view, (PyTypeObject *)args[2])
            : PyErr_Format(PyExc_TypeError, "samples must be a buffer of int16, such as array(\"h\")");
    PyBuffer_Release(&view);
    return frames;
}

static PyObject *relearn(PyObject *module, PyObject *state)
{
    easeye_core *core = PyCapsule_GetPointer(state, STATE_NAME);
    if (!core) return NULL;
    easeye_relearn(core);
    Py_RETURN_NONE;
}

/* The values of the run of single-sample ThinkGear packets that starts at an offset. */
static PyObject *raw_values(PyObject *module, PyObject *args)
{
    Py_buffer view;
    Py_ssize_t at, count = 0;
    int16_t values[EASEYE_FRAME];
    if (!PyArg_ParseTuple(args, "y*n", &view, &at)) return NULL;
    for (; count < EASEYE_FRAME && at >= 0 && at <= view.len - 8; at += 8) {
        const uint8_t *packet = (const uint8_t *)view.buf + at;
        if (memcmp(packet, "\xAA\xAA\x04\x80\x02", 5) != 0) break;
        if ((uint8_t)(packet[5] + packet[6] + packet[7]) != 0x7D) break;
        values[count++] = (int16_t)(((packet[5] ^ 0x80) - 0x80) * 256 + packet[6]);
    }
    PyBuffer_Release(&view);
    return PyBytes_FromStringAndSize((const char *)values, count * 2);
}

static PyMethodDef METHODS[] = {
    {"new_state", new_state, METH_O, "The state of a new stream."},
    {"push", (PyCFunction)(void (*)(void))push, METH_FASTCALL, "The frames that samples complete."},
    {"relearn", relearn, METH_O, "Forgets the wearer's level."},
    {"raw_values", raw_values, METH_VARARGS, "A run of raw packets, as int16."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef MODULE = {PyModuleDef_HEAD_INIT, .m_name = "_kernel", .m_methods = METHODS};

PyMODINIT_FUNC PyInit__kernel(void) { return PyModuleDef_Init(&MODULE); }
