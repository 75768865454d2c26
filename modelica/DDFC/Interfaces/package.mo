within DDFC;
package Interfaces "The connector and the partial models that fix it"
end Interfaces;
