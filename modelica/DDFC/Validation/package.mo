within DDFC;
package Validation "Cases that check the library against another simulator and against theory"
end Validation;
