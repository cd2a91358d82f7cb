; What the compiler adds to every module. It is LLVM IR so that one text serves every target.

; Stand-ins that addresses.c, checks.c and traps.c replace once the module is optimised.
@memory_base = external constant i8*
declare void @check(i32 %address, i32 %reach) inaccessiblememonly nounwind nomerge
declare void @trap_out_of_bounds() cold inaccessiblememonly noreturn nounwind
declare void @trap_other() cold inaccessiblememonly noreturn nounwind

; LLVM's linker leaves out declarations that nothing uses.
define i8* @keep_stand_ins() {
  call void @check(i32 0, i32 1)
  %base = load i8*, i8** @memory_base
  ret i8* %base
}

define void @check_below(i32 %address, i32 %limit) alwaysinline nounwind {
  %inside = icmp ult i32 %address, %limit
  br i1 %inside, label %pass, label %trap
pass:
  ret void
trap:
  call void @trap_out_of_bounds()
  unreachable
}

define void @check_range(i32 %address, i32 %length, i32 %size) alwaysinline nounwind {
  %fits = icmp ule i32 %length, %size
  br i1 %fits, label %start, label %trap
start:
  %room = sub i32 %size, %length
  %inside = icmp ule i32 %address, %room
  br i1 %inside, label %pass, label %trap
pass:
  ret void
trap:
  call void @trap_out_of_bounds()
  unreachable
}

; WAMR's code calls this for every trap. 2 is its EXCE_OUT_OF_BOUNDS_MEMORY_ACCESS.
define void @aot_set_exception_with_id(i8* %instance, i32 %id) alwaysinline nounwind {
  %is_bounds = icmp eq i32 %id, 2
  br i1 %is_bounds, label %bounds, label %other
bounds:
  call void @trap_out_of_bounds()
  unreachable
other:
  call void @trap_other()
  unreachable
}

; WAMR's code calls this when a function reference leads to an import, which is not supported.
define i8 @aot_call_indirect(i8** %environment, i32 %table, i32 %element, i32 %count, i32* %arguments) alwaysinline {
  call void @trap_other()
  unreachable
}

define internal void @move_word(i8* %target, i8* %source) alwaysinline {
  %from = bitcast i8* %source to i32*
  %to = bitcast i8* %target to i32*
  %word = load i32, i32* %from, align 1
  store i32 %word, i32* %to, align 1
  ret void
}

; memmove, a word at a time: the Cortex-M4 loads and stores words at any address.
define void @memory.copy(i8* %target, i8* %source, i32 %length) noinline nounwind optsize minsize "no-builtins" {
entry:
  %target_address = ptrtoint i8* %target to i32
  %source_address = ptrtoint i8* %source to i32
  %distance = sub i32 %target_address, %source_address
  %overlaps_ahead = icmp ult i32 %distance, %length
  br i1 %overlaps_ahead, label %down_words, label %up_words

up_words:
  %to = phi i8* [ %target, %entry ], [ %to_next, %up_word ]
  %from = phi i8* [ %source, %entry ], [ %from_next, %up_word ]
  %left = phi i32 [ %length, %entry ], [ %left_next, %up_word ]
  %has_word = icmp uge i32 %left, 4
  br i1 %has_word, label %up_word, label %up_bytes
up_word:
  call void @move_word(i8* %to, i8* %from)
  %to_next = getelementptr i8, i8* %to, i32 4
  %from_next = getelementptr i8, i8* %from, i32 4
  %left_next = sub i32 %left, 4
  br label %up_words
up_bytes:
  %index = phi i32 [ 0, %up_words ], [ %index_next, %up_byte ]
  %up_done = icmp eq i32 %index, %left
  br i1 %up_done, label %done, label %up_byte
up_byte:
  %up_from = getelementptr i8, i8* %from, i32 %index
  %up_to = getelementptr i8, i8* %to, i32 %index
  %up_value = load i8, i8* %up_from
  store i8 %up_value, i8* %up_to
  %index_next = add i32 %index, 1
  br label %up_bytes

down_words:
  %end = phi i32 [ %length, %entry ], [ %end_next, %down_word ]
  %ends_in_word = icmp uge i32 %end, 4
  br i1 %ends_in_word, label %down_word, label %down_bytes
down_word:
  %end_next = sub i32 %end, 4
  %word_from = getelementptr i8, i8* %source, i32 %end_next
  %word_to = getelementptr i8, i8* %target, i32 %end_next
  call void @move_word(i8* %word_to, i8* %word_from)
  br label %down_words
down_bytes:
  %rest = phi i32 [ %end, %down_words ], [ %rest_next, %down_byte ]
  %down_done = icmp eq i32 %rest, 0
  br i1 %down_done, label %done, label %down_byte
down_byte:
  %rest_next = sub i32 %rest, 1
  %down_from = getelementptr i8, i8* %source, i32 %rest_next
  %down_to = getelementptr i8, i8* %target, i32 %rest_next
  %down_value = load i8, i8* %down_from
  store i8 %down_value, i8* %down_to
  br label %down_bytes

done:
  ret void
}

; memset, likewise.
define void @memory.fill(i8* %target, i32 %value, i32 %length) noinline nounwind optsize minsize "no-builtins" {
entry:
  %byte = trunc i32 %value to i8
  %widened = zext i8 %byte to i32
  %word = mul i32 %widened, u0x01010101
  br label %words
words:
  %to = phi i8* [ %target, %entry ], [ %to_next, %one_word ]
  %left = phi i32 [ %length, %entry ], [ %left_next, %one_word ]
  %has_word = icmp uge i32 %left, 4
  br i1 %has_word, label %one_word, label %bytes
one_word:
  %word_to = bitcast i8* %to to i32*
  store i32 %word, i32* %word_to, align 1
  %to_next = getelementptr i8, i8* %to, i32 4
  %left_next = sub i32 %left, 4
  br label %words
bytes:
  %rest = phi i32 [ %left, %words ], [ %rest_next, %one_byte ]
  %finished = icmp eq i32 %rest, 0
  br i1 %finished, label %done, label %one_byte
one_byte:
  %rest_next = sub i32 %rest, 1
  %byte_to = getelementptr i8, i8* %to, i32 %rest_next
  store i8 %byte, i8* %byte_to
  br label %bytes
done:
  ret void
}

; In compact Thumb code, a 64-bit shift by a variable amount calls one of these.
define i64 @__aeabi_llsl(i64 %value, i32 %amount) nounwind {
  %wide = zext i32 %amount to i64
  %result = shl i64 %value, %wide
  ret i64 %result
}

define i64 @__aeabi_llsr(i64 %value, i32 %amount) nounwind {
  %wide = zext i32 %amount to i64
  %result = lshr i64 %value, %wide
  ret i64 %result
}

define i64 @__aeabi_lasr(i64 %value, i32 %amount) nounwind {
  %wide = zext i32 %amount to i64
  %result = ashr i64 %value, %wide
  ret i64 %result
}
